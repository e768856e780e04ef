"""Numbers as people write them, and which decimal mark a file uses."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import InvalidError, quote
from app.engine.arrays import Bools, Floats
from app.engine.values import (
    FULL_WIDTH_DIGIT,
    MINUS,
    SPACERS,
    TWO_READINGS,
    in_narrow_digits,
    number_pattern,
)
from app.tables import durations, units
from app.tables.table import Column, Table, flags

Decimal = Literal[".", ","]
OTHER_MARK: dict[Decimal, Decimal] = {".": ",", ",": "."}

_PATTERNS = {mark: number_pattern(mark) for mark in OTHER_MARK}
_ONE_NUMBER = re.compile(_PATTERNS["."])
_ENGLISH_THOUSANDS = "^[-+(]?[$£¥₹] ?-?[1-9][0-9]{0,2},[0-9]{3}[)]?$"


def _narrowed(texts: pa.Array) -> pa.Array:
    """With full-width digits as ASCII ones."""
    if pc.all(pc.string_is_ascii(texts)).as_py() is not False:
        return texts
    is_wide = pc.match_substring_regex(texts, FULL_WIDTH_DIGIT)
    narrow = pa.array(map(in_narrow_digits, texts.filter(is_wide).to_pylist()), texts.type)
    return pc.replace_with_mask(texts, is_wide, narrow)


def is_number(texts: pa.Array, mark: Decimal) -> Bools:
    return flags(pc.match_substring_regex(_narrowed(texts), _PATTERNS[mark]))


def is_any_number(texts: pa.Array) -> Bools:
    either: Bools = is_number(texts, ".") | is_number(texts, ",")
    return either


def in_plain_form(texts: pa.Array, mark: Decimal) -> pa.Array:
    """Numbers rewritten with a decimal point and no grouping. Other texts stay as they are."""
    plain = pc.replace_substring_regex(_narrowed(texts), f"[{OTHER_MARK[mark]}{SPACERS}]", "")
    plain = pc.replace_substring(pc.replace_substring(plain, mark, "."), MINUS, "-")
    return pc.if_else(pa.array(is_number(texts, mark)), plain, texts)


def find_missing(column: Column, tokens: Sequence[str], mark: Decimal) -> Bools:
    """[text] among the tokens as it is written, or as a plain number: `9,999` for `9999`."""
    found = column.is_among(tokens)
    if any(map(_ONE_NUMBER.fullmatch, tokens)):
        found |= Column(in_plain_form(column.texts, mark), column.codes).is_among(tokens)
    return found


def parse_if_plain(texts: pa.Array, is_missing: Bools) -> Floats | None:
    """The fast path: the values, NaN where missing, if every other text is a plain number."""
    values = np.full(len(texts), np.nan)
    try:
        present = texts.filter(~is_missing) if is_missing.any() else texts
        values[~is_missing] = present.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    return values if (np.isfinite(values) | is_missing).all() else None


def parse(texts: pa.Array, is_missing: Bools, mark: Decimal) -> Floats:
    """NaN where a text is missing or no finite number."""
    values = parse_if_plain(texts, is_missing) if mark == "." else None
    if values is None:
        values, valid = np.full(len(texts), np.nan), is_number(texts, mark) & ~is_missing
        values[valid] = in_plain_form(texts.filter(valid), mark).cast(pa.float64()).to_numpy()
        values[np.isinf(values)] = np.nan
    return values


@dataclass(frozen=True)
class _Doubt:
    name: str
    text: str
    place: str
    line: int | None


class DecimalVote:
    """Settles a file's decimal mark from its columns of numbers.

    `1.5` and `1,234.5` speak for the point, and `1,5` for the comma. `1,234` and `1.234` follow
    the rest of the file. If nothing else speaks, `1,234` is refused. So is `1.234` where a
    semicolon, or the model's training file, suggests a decimal comma. Where neither does, `$5,000`
    speaks for the point.
    """

    def __init__(self, delimiter: str | None, trained_on_commas: bool = False) -> None:
        self.expects_comma = delimiter == ";" or (trained_on_commas and delimiter is not None)
        self._delimiter = delimiter  # None where the format has numbers of its own
        self._voters: dict[Decimal, set[str]] = {".": set(), ",": set()}
        self._doubts: dict[tuple[str, str], _Doubt] = {}

    def hear(self, table: Table, name: str, may_doubt: bool = True) -> None:
        written = table.columns[name].texts
        is_duration = pa.array(durations.is_duration(written))  # which always has a point
        texts = _narrowed(units.split(pc.if_else(is_duration, "", written))[0])
        column = Column(texts, table.columns[name].codes)
        point, comma = (is_number(texts, mark) for mark in (".", ","))
        is_english = flags(pc.match_substring_regex(written, _ENGLISH_THOUSANDS))
        if (point & ~comma).any() or (is_english.any() and not self.expects_comma):
            self._voters["."].add(name)
        if (comma & ~point).any():
            self._voters[","].add(name)
        for mark in OTHER_MARK:
            if may_doubt and (mark, name) not in self._doubts:
                pattern = TWO_READINGS.replace("[.,]", f"[{mark}]")
                self._note_doubt(table, name, mark, column, pattern)

    def _note_doubt(self, table: Table, name: str, mark: str, column: Column, pattern: str) -> None:
        in_doubt = flags(pc.match_substring_regex(column.texts, pattern))
        if in_doubt.any():
            row = np.flatnonzero(in_doubt.take(column.codes))[:1]
            line = table.places.fault("", name, int(row[0])).line
            doubt = _Doubt(name, column.cells(row)[0], table.places.describe(row), line)
            self._doubts[mark, name] = doubt

    def result(self) -> Decimal:
        points, commas = self._voters["."], self._voters[","]
        is_typed = self._delimiter is None
        mark: Decimal = "."
        if not is_typed and len(commas) > len(points) and (self._delimiter != "," or not points):
            mark = ","
        for (written, name), doubt in self._doubts.items():
            if written == mark:
                is_settled = bool(self._voters[mark]) or not self.expects_comma
            elif is_typed or (points and commas):
                is_settled = name in self._voters[mark]
            else:
                is_settled = bool(self._voters[mark])
            if not is_settled:
                raise _ambiguous(doubt, written)
        return mark


def _ambiguous(doubt: _Doubt, written: str) -> InvalidError:
    small, large = doubt.text.replace(written, "."), doubt.text.replace(written, "")
    other = "," if written == "." else "."
    return InvalidError(
        "ambiguous_number",
        f"{quote(doubt.text)} in the column {quote(doubt.name)} ({doubt.place}) could be {small} "
        f"or {large}. Set the option `decimal` to '{written}' for the first, or to '{other}' for "
        "the second.",
        column=doubt.name,
        line=doubt.line,
        field="decimal",
    )
