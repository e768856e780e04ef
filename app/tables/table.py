"""A table of text. Each column holds its distinct texts once, so all judging is done on those."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import QUOTED, InvalidError, plural, quote, quote_some
from app.common.schemas import Fault, Notice
from app.engine.arrays import Bools, Ints, narrow
from app.engine.values import clean


class Column:
    def __init__(self, texts: pa.Array, codes: Ints) -> None:
        self._texts = texts
        self.codes = codes  # [row] into `texts`

    @property
    def texts(self) -> pa.Array:
        """Distinct, cleaned and never null. A blank cell is an empty text."""
        return self._texts

    @property
    def n_texts(self) -> int:
        return len(self.texts)

    @classmethod
    def of(cls, cells: pa.Array | pa.ChunkedArray) -> "Column":
        encoded = pc.dictionary_encode(cells.fill_null("") if cells.null_count else cells)
        if isinstance(encoded, pa.ChunkedArray):
            encoded = encoded.combine_chunks()
        return cls(encoded.dictionary, narrow(encoded.indices.to_numpy())).cleaned()

    @classmethod
    def of_dictionary(cls, cells: pa.DictionaryArray) -> "Column":
        used = pc.dictionary_encode(cells.indices, null_encoding="encode")
        distinct = cls.of(cells.dictionary.take(used.dictionary))
        return cls(distinct.texts, distinct.codes.take(used.indices.to_numpy()))

    @classmethod
    def concatenate(cls, parts: Sequence["Column"]) -> "Column":
        if len(parts) == 1:
            return parts[0]
        merged = pc.dictionary_encode(pa.concat_arrays([part.texts for part in parts]))
        ends = np.cumsum([len(part.texts) for part in parts])
        maps = np.split(narrow(merged.indices.to_numpy()), ends[:-1])
        codes = [new.take(part.codes) for new, part in zip(maps, parts, strict=True)]
        return cls(merged.dictionary, np.concatenate(codes))

    def cleaned(self) -> "Column":
        texts = self.texts.cast(pa.large_string())
        if pc.all(pc.string_is_ascii(texts)).as_py() is False:
            return self.rewritten(pa.array(map(clean, texts.to_pylist()), pa.large_string()))
        return self.rewritten(pc.ascii_trim(texts, characters=" \t\n\r\v\f\x1c\x1d\x1e\x1f"))

    def rewritten(self, texts: pa.Array) -> "Column":
        """With new texts in place of the old. Those that have become equal are merged."""
        if texts.equals(self.texts.cast(texts.type)):
            return Column(texts, self.codes)
        merged = pc.dictionary_encode(texts)
        return Column(merged.dictionary, narrow(merged.indices.to_numpy()).take(self.codes))

    def keep(self, rows: Bools) -> "Column":
        codes = self.codes[rows]
        is_used = np.bincount(codes, minlength=self.n_texts) > 0
        return self._with_texts(is_used, narrow(np.cumsum(is_used) - is_used).take(codes))

    def _with_texts(self, is_used: Bools, codes: Ints) -> "Column":
        return Column(self.texts.filter(is_used), codes)

    def is_among(self, tokens: Iterable[str]) -> Bools:
        """[text]"""
        return flags(pc.is_in(self.texts, value_set=pa.array(list(tokens), self.texts.type)))

    def counts(self) -> Ints:
        """[text] rows"""
        return np.bincount(self.codes, minlength=self.n_texts)

    def cells(self, rows: Ints | slice) -> list[str]:
        cells: list[str] = self.texts.take(self.codes[rows]).to_pylist()
        return cells


def flags(array: pa.Array) -> Bools:
    values: Bools = array.to_numpy(zero_copy_only=False)
    return values


@dataclass(frozen=True)
class Places:
    """Where rows came from: a file's lines, or else their own positions among JSON rows."""

    lines: Ints | None
    members: Sequence[tuple[str, int]] = ()  # of a zip of several files: name and first line

    def describe(self, rows: Ints) -> str:
        numbers = rows[:QUOTED] if self.lines is None else self.lines[rows[:QUOTED]]
        noun = ("row" if self.lines is None else "line") + "s" * (len(rows) > 1)
        cited = ", ".join(map(self._cite, numbers.tolist()))
        return f"{noun} {cited}{', …' * (len(rows) > QUOTED)}"

    def _cite(self, line: int) -> str:
        if not self.members:
            return str(line)
        name, first = self.members[bisect_right(self.members, line, key=lambda m: m[1]) - 1]
        return f"{line} [line {line - first + 1} of {quote(name)}]"

    def fault(self, message: str, name: str | None, row: int, field: str | None = None) -> Fault:
        if self.lines is None:
            return Fault(message=message, column=name, row=row, field=field)
        return Fault(message=message, column=name, line=int(self.lines[row]), field=field)

    def notice(self, code: str, message: str, name: str | None, rows: Ints) -> Notice:
        notice = Notice(code=code, message=message, column=name, count=len(rows))
        if self.lines is None:
            notice.rows = rows[:QUOTED].tolist()
        else:
            notice.lines = self.lines[rows[:QUOTED]].tolist()
        return notice


@dataclass(frozen=True)
class Table:
    columns: dict[str, Column]
    n_rows: int
    places: Places

    def cite(self, name: str, rows: Ints, n_later: int = 0) -> str:
        """Such as "2 rows ('>90', 'old'; lines 4, 9)"."""
        values = dict.fromkeys(filter(None, self.columns[name].cells(rows[:1000])))
        shown = f"{quote_some(values)}; " if values else ""
        return f"{plural(len(rows) + n_later, 'row')} ({shown}{self.places.describe(rows)})"

    def refuse(
        self,
        code: str,
        name: str,
        is_bad: Bools,
        what: str,
        cure: str,
        field: str | None = None,
        n_later: int = 0,
    ) -> None:
        """Raise if any row is bad. `what` completes "The column is ...".

        `n_later` more are bad in the later batches of a file.
        """
        rows = np.flatnonzero(is_bad)
        if len(rows):
            first = zip(
                rows[:QUOTED].tolist(), self.columns[name].cells(rows[:QUOTED]), strict=True
            )
            faults = [
                self.places.fault(f"{quote(cell)} is {what}.", name, row, field)
                for row, cell in first
            ]
            detail = (
                f"The column {quote(name)} is {what} in {self.cite(name, rows, n_later)}. {cure}"
            )
            raise InvalidError(code, detail, faults)
