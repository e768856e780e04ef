"""A file's rows on disk, as they were read, to go through several times."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from app.common.errors import QUOTED
from app.common.schemas import Notice
from app.files.reading.reader import Reader
from app.tables.packing import pack, unpack
from app.tables.table import Places, Table


@dataclass(frozen=True)
class _Part:
    n_rows: int
    edges: list[int]  # in the file: of the lines, and then of each column


class Spool:
    def __init__(self, reader: Reader, file: IO[bytes], keeps_empty_rows: bool) -> None:
        self.names, self._file, self._parts = reader.names, file, list[_Part]()
        gaps: list[int] = []
        for batch in reader.batches(keeps_empty_rows):
            table, edges = batch.table, [file.tell()]
            lines = np.asarray(table.places.lines, np.int64).tobytes()
            for data in (lines, *map(pack, table.columns.values())):
                edges.append(edges[-1] + file.write(data))
            self._parts.append(_Part(table.n_rows, edges))
            gaps = (gaps + batch.gaps)[:QUOTED]
        self._members = reader.members
        self.n_rows = sum(part.n_rows for part in self._parts)
        message = "Rows with no value at all are left out. Match the others by `line` or `id`."
        self.warnings = [Notice(code="empty_rows", message=message, lines=gaps)] if gaps else []

    def tables(self, names: Collection[str], some: slice = slice(None)) -> Iterator[Table]:
        """The named columns, in batches."""
        for part in self._parts[some]:
            columns = {
                name: unpack(self._read(part, k + 1), part.n_rows)
                for k, name in enumerate(self.names)
                if name in names
            }
            lines = np.frombuffer(self._read(part, 0), np.int64)
            yield Table(columns, part.n_rows, Places(lines, self._members))

    def _read(self, part: _Part, place: int) -> bytes:
        self._file.seek(part.edges[place])
        return self._file.read(part.edges[place + 1] - part.edges[place])
