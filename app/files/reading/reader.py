"""Any supported file as tables of cleaned text."""

import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import QUOTED, InvalidError
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.engine.values import SPACES
from app.files import archives
from app.files.limits import check_shape
from app.files.precedent import Precedent
from app.files.reading import repeated_headers
from app.files.reading.joined import Joined
from app.files.reading.names import distinct_names, repeat_notice, settle_unnamed
from app.files.reading.sources import open_source
from app.files.schemas import Detected, Member, ReadOptions
from app.files.source import Cells, Source
from app.runtime import memory
from app.runtime.settings import Settings
from app.tables.table import Column, Places, Table, flags

_BYTES_ENCODED_TOGETHER = 256 << 20  # the more rows, the more of their texts repeat
_COPIES_OF_BATCH, _COPIES_OF_TABLE = 5, 4  # while it is encoded; while it is joined and stored
_COPIES_OF_BLOCK, _BYTES_READ_AHEAD = 8, 8 << 20  # decoded and parsed before it joins a batch
_SMALLER = "Send fewer rows or columns."
_LEAST_ROWS_FOR_THREADS = 20_000


@dataclass(frozen=True)
class Whole:
    table: Table
    detected: Detected
    warnings: Sequence[Notice] = ()
    row_names: Collection[str] = ()  # columns that only name the rows
    factors: Collection[str] = ()  # columns that the file declares to be labels


@dataclass(frozen=True)
class Batch:
    table: Table
    gaps: list[int]  # the first lines of empty cells that lie before or among its rows


@contextmanager
def open_file(
    file: IO[bytes], options: ReadOptions, settings: Settings, precedent: Precedent | None = None
) -> Iterator["Reader"]:
    """The format is known by the content, never by the file's name."""
    precedent = precedent or Precedent()
    with ExitStack() as cleanup:
        file = archives.unpack(file, settings, cleanup)
        memory.reserve(_COPIES_OF_BLOCK * min(file.seek(0, os.SEEK_END), _BYTES_READ_AHEAD))
        file.seek(0)
        if files := archives.members(file, settings, cleanup):
            unpacked = sum(each.info.file_size for each in files)
            memory.reserve(_COPIES_OF_BLOCK * min(unpacked, _BYTES_READ_AHEAD))
            yield Reader(Joined(files, options, precedent, settings, cleanup), settings)
        else:
            yield Reader(open_source(file, options, precedent, settings, cleanup), settings)


class Reader:
    def __init__(self, source: Source, settings: Settings) -> None:
        check_shape(0, len(source.names), settings)
        if not source.names:
            raise InvalidError("no_rows", "The file has no columns.", field="file")
        self._source, self._settings = source, settings
        self.names, repeats = distinct_names(source.names)
        self.detected = source.detected.model_copy(
            update={"n_columns": len(self.names), "repeated_names": repeats}
        )
        self._header_lines = list[int]()  # where it is repeated

    @property
    def members(self) -> Sequence[tuple[str, int]]:
        """As in `Places`."""
        return self._source.members

    @property
    def warnings(self) -> list[Notice]:
        """They are complete once all rows are read."""
        found = [*self._source.warnings, *map(repeat_notice, self.detected.repeated_names.values())]
        if self._header_lines:
            found.append(repeated_headers.notice(np.array(self._header_lines), self.members))
        return found

    def batches(self, keeps_empty_rows: bool = False, batch_bytes: int = 0) -> Iterator[Batch]:
        """All rows, from the start."""
        waiting, empty_lines, n_rows, size, largest = list[Cells](), list[int](), 0, 0, 0

        def batch() -> Batch:
            gaps = [line for line in empty_lines if line < waiting[-1].lines[-1]]
            del empty_lines[: len(gaps)]
            return Batch(_encode(self.names, waiting), gaps)

        self._header_lines.clear()
        for cells in self._source.read():
            is_skipped = np.isin(cells.lines, self.detected.skip_lines)
            is_header = repeated_headers.repeats_header(cells, self._source.names) & ~is_skipped
            self._header_lines += cells.lines[is_header].tolist()
            is_skipped |= is_header
            is_kept = (_is_filled(cells) | keeps_empty_rows) & ~is_skipped
            empty_lines += cells.lines[~is_kept & ~is_skipped][: QUOTED - len(empty_lines)].tolist()
            if not is_kept.all():
                cells = Cells(
                    [each.filter(is_kept) for each in cells.columns], cells.lines[is_kept]
                )
            n_rows += len(cells.lines)
            check_shape(n_rows, 0, self._settings)
            if len(cells.lines):
                waiting.append(cells)
                size += sum(column.get_total_buffer_size() for column in cells.columns)
            memory.reserve(_COPIES_OF_BATCH * max(size - largest, 0), _SMALLER)
            largest = max(size, largest)
            if waiting and size >= batch_bytes:
                yield batch()
                waiting, size = [], 0
        if waiting:
            yield batch()
        if not n_rows:
            raise InvalidError("no_rows", "The file has a header, but no rows.", field="file")

    def read_whole(self) -> Whole:
        parts = []
        batch_bytes = min(_BYTES_ENCODED_TOGETHER, self._settings.work_bytes // 24)
        for batch in self.batches(batch_bytes=batch_bytes):
            parts.append(batch.table)
            columns_of = batch.table.columns.values()
            size = sum(c.codes.nbytes + c.texts.get_total_buffer_size() for c in columns_of)
            memory.reserve(_COPIES_OF_TABLE * (size + 8 * batch.table.n_rows), _SMALLER)
        lines = np.concatenate(
            [part.places.lines for part in parts if part.places.lines is not None]
        )
        columns = {
            name: Column.concatenate([part.columns.pop(name) for part in parts])
            for name in self.names
        }
        table = Table(columns, len(lines), Places(lines, self.members))
        row_names, warnings = settle_unnamed(table, self._source)
        members = [Member(name=name, first_line=line) for name, line in self.members]
        detected = self.detected.model_copy(update={"members": members})
        return Whole(table, detected, self.warnings + warnings, row_names, self._source.factors)


def _is_filled(cells: Cells) -> Bools:
    """[row] whether any cell holds more than spaces."""
    empty = np.arange(len(cells.lines))
    for column in cells.columns:
        some = column if len(empty) == len(column) else column.take(empty)
        trimmed = pc.utf8_trim(some.cast(pa.large_string()).fill_null(""), characters=SPACES)
        empty = empty[flags(pc.equal(trimmed, ""))]
        if not len(empty):
            break
    is_filled = np.ones(len(cells.lines), bool)
    is_filled[empty] = False
    return is_filled


def _encode(names: list[str], parts: list[Cells]) -> Table:
    def encode(k: int) -> Column:
        arrays = [part.columns[k] for part in parts]
        chunks = [chunk for array in arrays for chunk in getattr(array, "chunks", [array])]
        if pa.types.is_dictionary(chunks[0].type):
            return Column.concatenate([Column.of_dictionary(chunk) for chunk in chunks])
        return Column.of(pa.chunked_array(chunks))

    lines = np.concatenate([part.lines for part in parts])
    if len(lines) < _LEAST_ROWS_FOR_THREADS:
        columns = list(map(encode, range(len(names))))
    else:
        with ThreadPoolExecutor(pa.cpu_count()) as threads:
            columns = list(threads.map(encode, range(len(names))))
    return Table(dict(zip(names, columns, strict=True)), len(lines), Places(lines))
