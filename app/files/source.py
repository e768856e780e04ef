"""What the reader needs of each file format."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa

from app.common.schemas import Notice
from app.engine.arrays import Ints
from app.files.schemas import Detected


@dataclass(frozen=True)
class Cells:
    """Some rows, as one array of text per column."""

    columns: list[pa.Array | pa.ChunkedArray]
    lines: Ints  # [row]


class Source(ABC):
    names: list[str]  # blank where a column has no name
    detected: Detected
    warnings: list[Notice]  # reading may add to them
    factors: frozenset[str] = frozenset()  # columns that the file declares to be labels
    row_names: frozenset[str] = frozenset()  # further levels of a data frame's index
    members: Sequence[tuple[str, int]] = ()  # of a zip, as far as it is read: name and first line

    @abstractmethod
    def count_lines(self) -> int:
        """With the header, and all else that is no row."""

    @abstractmethod
    def read(self) -> Iterator[Cells]:
        """All rows, from the start each time."""
