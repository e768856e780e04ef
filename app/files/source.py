"""What the reader needs of each file format."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import pyarrow as pa

from app.common.schemas import Notice
from app.engine.arrays import Ints
from app.files.schemas import Detected


@dataclass(frozen=True)
class Cells:
    """Some rows, as one array of text per column."""

    columns: list[pa.Array | pa.ChunkedArray]
    lines: Ints  # [row]


class Source(Protocol):
    names: list[str]  # blank where a column has no name
    detected: Detected
    warnings: list[Notice]

    def read(self) -> Iterator[Cells]:
        """All rows, from the start each time."""
