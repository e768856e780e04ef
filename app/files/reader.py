"""Any supported file as tables of cleaned text."""

import re
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import QUOTED, InvalidError, quote
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.engine.values import SPACES
from app.files import archives
from app.files.delimited import Delimited
from app.files.dialect import refuse_duplicates
from app.files.limits import check_memory, check_shape
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells, Source
from app.files.workbook import open_workbook
from app.runtime.settings import Settings
from app.tables.table import Column, Places, Table, flags

_BYTES_ENCODED_TOGETHER = 256 << 20  # the more rows, the more of their texts repeat
_LEAST_ROWS_FOR_THREADS = 20_000
_ROW_NUMBER_NAMES = re.compile(r"Unnamed: 0|\.\.\.1")  # what pandas and readr call a blank name


@dataclass(frozen=True)
class Whole:
    table: Table
    detected: Detected
    warnings: Sequence[Notice] = ()
    has_row_names: bool = False  # in its first column


@contextmanager
def open_file(file: IO[bytes], options: ReadOptions, settings: Settings) -> Iterator["Reader"]:
    """The format is known by the content, never by the file's name."""
    with ExitStack() as cleanup:
        file = archives.unpack(file, settings, cleanup)
        source: Source
        if archives.is_workbook(file, settings):
            source = open_workbook(file, options, settings, cleanup)
        elif re.match(rb"PAR1[^\w,;\t |]", archives.first_bytes(file)):
            from app.files.parquet import Parquet

            source = Parquet(file, options, settings)
        else:
            source = Delimited(file, options)
        yield Reader(source, settings)


class Reader:
    def __init__(self, source: Source, settings: Settings) -> None:
        check_shape(0, len(source.names), settings)
        if not source.names:
            raise InvalidError("no_rows", "The file has no columns.", field="file")
        self._source, self._settings = source, settings
        self.detected, self.warnings = source.detected, source.warnings
        self.keeps_empty_rows = False
        self._empty_lines, self._last_line = list[int](), 0  # of the last reading, for `gaps`
        taken = set(source.names)
        self.names = [name or _free_name(k, taken) for k, name in enumerate(source.names)]
        refuse_duplicates(self.names, source.detected.header_line)

    def tables(self, names: Collection[str], batch_bytes: int = 0) -> Iterator[Table]:
        """The named columns in batches, from the start. Empty rows need `keeps_empty_rows`."""
        wanted = {name: k for k, name in enumerate(self.names) if name in names}
        waiting: list[Cells] = []
        n_rows = size = 0
        self._empty_lines, self._last_line = [], 0
        for cells in self._source.read():
            is_filled = _is_filled(cells) | self.keeps_empty_rows
            self._empty_lines += cells.lines[~is_filled][: QUOTED - len(self._empty_lines)].tolist()
            self._last_line = int(cells.lines[is_filled].max(initial=self._last_line))
            columns, lines = [cells.columns[k] for k in wanted.values()], cells.lines
            if not is_filled.all():
                columns, lines = [each.filter(is_filled) for each in columns], lines[is_filled]
            n_rows += len(lines)
            check_shape(n_rows, 0, self._settings)
            if len(lines):
                waiting.append(Cells(columns, lines))
                size += sum(column.get_total_buffer_size() for column in columns)
            if waiting and size >= batch_bytes:
                yield _encode(list(wanted), waiting)
                waiting, size = [], 0
        if waiting:
            yield _encode(list(wanted), waiting)
        if not n_rows:
            raise InvalidError("no_rows", "The file has a header, but no rows.", field="file")

    def gaps(self) -> list[Notice]:
        """A warning if the last reading left out rows of empty cells between other rows."""
        lines = [line for line in self._empty_lines if line < self._last_line]
        message = "Rows with no value at all are left out. Match the others by `line` or `id`."
        return [Notice(code="empty_rows", message=message, lines=lines)] if lines else []

    def read_whole(self) -> Whole:
        parts, size = [], 0
        batch_bytes = min(_BYTES_ENCODED_TOGETHER, self._settings.max_memory_bytes // 24)
        for part in self.tables(set(self.names), batch_bytes):
            parts.append(part)
            size += sum(
                c.codes.nbytes + c.texts.get_total_buffer_size() for c in part.columns.values()
            )
            check_memory(size, self._settings)
        lines = np.concatenate(
            [part.places.lines for part in parts if part.places.lines is not None]
        )
        columns = {
            name: Column.concatenate([part.columns.pop(name) for part in parts])
            for name in self.names
        }
        return self._settle_unnamed(Table(columns, len(lines), Places(lines)))

    def _settle_unnamed(self, table: Table) -> Whole:
        warnings, has_row_names = list(self.warnings), False
        for k, (given, name) in enumerate(zip(self._source.names, self.names, strict=True)):
            if len(table.columns) == 1 or (given and (k or not _ROW_NUMBER_NAMES.fullmatch(given))):
                continue
            texts = table.columns[name].texts
            is_unique = k == 0 and len(texts) == table.n_rows
            is_whole = k == 0 and pc.all(pc.ascii_is_decimal(texts)).as_py()
            if len(texts) == 1 and not texts[0].as_py():
                del table.columns[name]
            elif is_unique and is_whole:
                del table.columns[name]
                message = "The first column has no name and holds row numbers. It is left out."
                warnings.append(Notice(code="row_numbers", message=message))
            else:
                message = f"Column {k + 1} has no name, and is called {quote(name)}."
                if is_unique or is_whole:  # the index of joined data frames repeats
                    has_row_names = True
                    message += " It is no feature unless `features` names it."
                warnings.append(Notice(code="unnamed_column", message=message, column=name))
        return Whole(table, self.detected, warnings, has_row_names)


def _free_name(position: int, taken: Collection[str]) -> str:
    name = f"column_{position + 1}"
    while name in taken:
        name += "_"
    return name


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
