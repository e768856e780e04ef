"""Parquet. Lines count as in a CSV file of the same table, so the first row is line 2."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.values import clean
from app.files.limits import check_shape, check_unpacked
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells
from app.runtime.settings import Settings

_CELLS_PER_BATCH = 1_000_000
_PANDAS_INDEX = "__index_level_0__"
_PER_DAY = {"s": 86400, "ms": 86400e3, "us": 86400e6, "ns": 86400e9}


class Parquet:
    def __init__(self, file: IO[bytes], options: ReadOptions, settings: Settings) -> None:
        self._decimal, self._settings = options.decimal, settings
        self.detected, self.warnings = Detected(format="parquet"), list[Notice]()
        with _sound_file():
            metadata = pq.read_metadata(file)
            check_shape(metadata.num_rows, metadata.num_columns, settings)
            groups = map(metadata.row_group, range(metadata.num_row_groups))
            check_unpacked(sum(group.total_byte_size for group in groups), settings)
            schema = metadata.schema.to_arrow_schema()
            # Texts stay in their dictionaries until their size is known.
            texts = [k for k in range(metadata.num_columns) if _is_text(metadata.schema.column(k))]
            self._file = pq.ParquetFile(file, metadata=metadata, read_dictionary=texts)
        for field in schema:
            if pa.types.is_nested(field.type):
                detail = (
                    f"The column {quote(field.name)} holds lists or records. Flatten or drop it."
                )
                raise InvalidError("unreadable_file", detail, column=field.name)
        # pandas writes its row labels last. First and unnamed, they are read like those of a CSV.
        self._order = sorted(range(len(schema)), key=lambda k: schema.names[k] != _PANDAS_INDEX)
        self.names = [clean(schema.names[k]).replace(_PANDAS_INDEX, "") for k in self._order]

    def read(self) -> Iterator[Cells]:
        line, size = 2, 0
        with _sound_file():
            for batch in self._file.iter_batches(max(1, _CELLS_PER_BATCH // len(self.names))):
                size += sum(map(_unpacked_size, batch.columns))
                check_unpacked(size, self._settings)
                columns = [self._as_text(batch.column(k)) for k in self._order]
                yield Cells(columns, line + np.arange(len(batch)))
                line += len(batch)

    def _as_text(self, cells: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(cells.type):
            texts = self._as_text(cells.dictionary)
            return pa.DictionaryArray.from_arrays(cells.indices, texts)
        if isinstance(cells.type, pa.UuidType):
            return pa.array([cell and str(cell) for cell in cells.to_pylist()], pa.string())
        if pa.types.is_duration(cells.type):
            cells = pc.divide(
                cells.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_DAY[cells.type.unit]
            )
        if pa.types.is_floating(cells.type):
            cells = pc.if_else(pc.is_nan(cells), None, cells)
        is_number = pa.types.is_floating(cells.type) or pa.types.is_decimal(cells.type)
        texts = cells.cast(pa.string())
        texts.validate(full=True)
        return (
            pc.replace_substring(texts, ".", ",") if is_number and self._decimal == "," else texts
        )


def _is_text(column: pq.ColumnSchema) -> bool:
    return bool(column.physical_type == "BYTE_ARRAY")


def _unpacked_size(cells: pa.Array) -> int:
    if not pa.types.is_dictionary(cells.type):
        return max(int(cells.nbytes), len(cells))
    lengths = pc.binary_length(cells.dictionary).take(cells.indices)
    return int(pc.sum(lengths).as_py() or 0) + len(cells)


@contextmanager
def _sound_file() -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError) as error:
        detail = f"The Parquet file cannot be read ({quote(error)}). Write it again, or send CSV."
        raise InvalidError("unreadable_file", detail, field="file") from error
