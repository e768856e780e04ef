"""Cutting lines of text into cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

ALIGNED = "aligned"
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?")

csv.field_size_limit(64 << 20)


def is_number_like(cell: str) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(cell))


@dataclass(frozen=True)
class Record:
    cells: list[str]
    line: int  # where it begins
    last_line: int

    @property
    def n_filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def has_number(self) -> bool:
        return any(map(is_number_like, self.cells))


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    has_escapes: bool = False  # R puts a backslash before a quote, and none before a backslash

    def records(self, lines: Iterable[str], first_line: int = 1) -> Iterator[Record]:
        reader = csv.reader(map(self._mend, lines), delimiter=self.delimiter, skipinitialspace=True)
        line = first_line
        for cells in reader:
            yield Record(cells, line, first_line + reader.line_num - 1)
            line = first_line + reader.line_num

    def is_well_quoted(self, lines: Sequence[str]) -> bool:
        """Whether every quote that opens a cell of this record closes with it."""
        return bool(self._well_quoted.fullmatch("".join(map(self._mend, lines))))

    @cached_property
    def _well_quoted(self) -> re.Pattern[str]:
        return self._whole_record('(?!")[^{stop}\n]*+')

    @cached_property
    def _quoted_only_outside(self) -> re.Pattern[str]:
        return self._whole_record('[^"{stop}\n]*+')

    def _whole_record(self, bare_cell: str) -> re.Pattern[str]:
        stop = re.escape(self.delimiter)
        cell = f' *+(?:"(?:[^"]|"")*+" *?|{bare_cell.format(stop=stop)})'
        # An atomic group, as before Python 3.11.5 `*+` here would pass a quote that never closes.
        return re.compile(f"{cell}(?>(?:{stop}{cell})*)\n?")

    def _mend(self, line: str) -> str:
        """With R's quotes doubled. A backslash may also end a cell, so each reading is tried."""
        if '\\"' not in line:
            return line
        doubled = line.replace('\\"', '""')
        within_cells = re.sub(rf'\\"(?![{re.escape(self.delimiter)}\n])', '""', line)
        sound = filter(self._quoted_only_outside.fullmatch, (line, doubled, within_cells))
        return next(sound, doubled if self.has_escapes else line)
