"""A column that is held as numbers, with a text only where its number would lose it."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import parse_one
from app.tables.table import Column, flags

# A form below these is the number of decimals.
SHORTEST, OWN_TEXT = 254, 255
_POSITIONAL = r"^-?(?:0|[1-9][0-9]*)(?:[.][0-9]+)?$"
_EXACT_DIGITS = 15  # that a float always gives back


class NumberColumn(Column):
    """`values` and `forms` are [text]. A value is NaN if its text is missing or no number."""

    def __init__(self, values: Floats, forms: Ints, own_texts: pa.Array, codes: Ints) -> None:
        super().__init__(own_texts, codes)
        self.values, self.forms, self.own_texts = values, forms, own_texts

    @classmethod
    def of_values(cls, column: Column, values: Floats) -> "NumberColumn":
        texts = column.texts
        is_positional = flags(pc.match_substring_regex(texts, _POSITIONAL)) & ~np.isnan(values)
        length, point = pc.binary_length(texts).to_numpy(), pc.find_substring(texts, ".").to_numpy()
        is_short = is_positional & (length <= _EXACT_DIGITS + (point >= 0))
        forms = np.where(is_short, (length - point - 1) * (point >= 0), OWN_TEXT).astype(np.uint8)
        # From 2**53, several whole numbers are one float, and programs write different ones.
        if len(long := np.flatnonzero(is_positional & ~is_short & (np.abs(values) < 2**53))):
            shortest = pa.array(values[long]).cast(texts.type)
            forms[long[flags(pc.equal(shortest, texts.take(long)))]] = SHORTEST
        return cls(values, forms, texts.filter(forms == OWN_TEXT), column.codes)

    @cached_property
    def texts(self) -> pa.Array:
        return pa.array(self._write(np.arange(self.n_texts)), pa.large_string())

    @property
    def n_texts(self) -> int:
        return len(self.values)

    def cells(self, rows: Ints | slice) -> list[str]:
        return self._write(self.codes[rows])

    def is_among(self, tokens: Iterable[str]) -> Bools:
        tokens, found = frozenset(tokens), np.zeros(self.n_texts, bool)
        suspects = np.flatnonzero((self.forms == OWN_TEXT) | np.isin(self.values, _values(tokens)))
        found[suspects] = [text in tokens for text in self._write(suspects)]
        return found

    def _with_texts(self, is_used: Bools, codes: Ints) -> Column:
        own_texts = self.own_texts.filter(is_used[self.forms == OWN_TEXT])
        return NumberColumn(self.values[is_used], self.forms[is_used], own_texts, codes)

    def _write(self, places: Ints) -> list[str]:
        forms = self.forms[places]
        own_places = np.searchsorted(
            np.flatnonzero(self.forms == OWN_TEXT), places[forms == OWN_TEXT]
        )
        own = iter(self.own_texts.take(own_places).to_pylist())
        return [
            next(own) if form == OWN_TEXT else _text(value, form)
            for value, form in zip(self.values[places].tolist(), forms.tolist(), strict=True)
        ]


def _text(value: float, form: int) -> str:
    return np.format_float_positional(value, trim="-") if form == SHORTEST else f"{value:.{form}f}"


@lru_cache(8)
def _values(tokens: frozenset[str]) -> list[float]:
    return [value for value in set(map(parse_one, tokens)) if value is not None]
