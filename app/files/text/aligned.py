"""Columns that are lined up with spaces, and whose cells may hold spaces or be blank."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from app.files.text.records import ALIGNED, Dialect, Record

_WIDEST = 20_000


@dataclass(frozen=True)
class Aligned(Dialect):
    gutters: tuple[tuple[int, int], ...] = ()  # between the columns: from, and up to

    def records(self, lines: Iterable[str], first_line: int = 1) -> Iterator[Record]:
        for number, line in enumerate(lines, first_line):
            yield Record(self._cut(line.rstrip()), number, number)

    def is_well_quoted(self, lines: Sequence[str]) -> bool:
        return True

    def _cut(self, line: str) -> list[str]:
        """A cell may reach into a gutter. One that crosses it leaves the row a cell short."""
        padded, cuts = line.ljust(self.gutters[-1][1]), [0]
        for start, end in self.gutters:
            if runs := list(re.finditer(" +", padded[start:end])):
                cuts.append(start + max(runs, key=lambda run: len(run[0])).start())
        return [line[start:end].strip() for start, end in zip(cuts, [*cuts[1:], None], strict=True)]


def find_alignment(lines: Sequence[str], has_header: bool) -> Aligned | None:
    """Columns end where every line has a space."""
    lines = [line.rstrip() for line in lines if line.strip()]
    width = max(map(len, lines), default=0)
    if len(lines) < 2 or width > _WIDEST:
        return None
    padded = "".join(line.ljust(width) for line in lines).encode("utf-32-le")
    is_ink = np.frombuffer(padded, "<u4").reshape(len(lines), width) != ord(" ")
    edges = np.flatnonzero(np.diff(is_ink.any(axis=0), prepend=False, append=False))
    spans = edges.reshape(-1, 2).tolist()
    # Words one space apart belong together, unless both have a name above and cells below.
    is_column = [
        not has_header or bool(is_ink[0, start:end].any() and is_ink[1:, start:end].any())
        for start, end in spans
    ]
    is_column[0] |= not is_ink[0, slice(*spans[0])].any()  # row names
    gutters, is_complete = [], is_column[0]
    for k in range(1, len(spans)):
        start, end = spans[k - 1][1], spans[k][0]
        if end - start > 1 or (is_complete and is_column[k]):
            gutters.append((start, end))
            is_complete = False
        is_complete |= is_column[k]
    return Aligned(ALIGNED, gutters=tuple(gutters)) if gutters else None
