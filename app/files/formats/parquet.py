"""Parquet. Lines count as in a CSV file of the same table, so the first row is line 2."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.values import clean
from app.files.formats import calendars
from app.files.limits import check_shape, check_unpacked
from app.files.precedent import Precedent
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells, Source
from app.files.text.decoding import known_encoding
from app.runtime.settings import Settings

_CELLS_PER_BATCH = 1_000_000
_PANDAS_INDEX = "__index_level_0__"
_PANDAS_LEVEL = re.compile("__index_level_[0-9]+__")
_REPEATING = {"DELTA_BYTE_ARRAY", "RLE_DICTIONARY", "PLAIN_DICTIONARY"}  # encodings
_PER_DAY = {"s": 86400, "ms": 86400e3, "us": 86400e6, "ns": 86400e9}
_LEFT_OUT = {
    "nested_column": "holds lists or records, which need flattening to be read.",
    "binary_column": "holds bytes, and is left out. If they are text, set the option `encoding`.",
}


class Parquet(Source):
    def __init__(
        self, file: IO[bytes], options: ReadOptions, precedent: Precedent, settings: Settings
    ) -> None:
        self._decimal, self._settings = options.decimal, settings
        self._encoding = known_encoding(options.encoding or "utf-8")
        with _sound_file():
            metadata = pq.read_metadata(file)
            check_shape(metadata.num_rows, metadata.num_columns, settings)
            groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
            check_unpacked(sum(group.total_byte_size for group in groups), settings)
            schema = metadata.schema.to_arrow_schema()
            texts, longest_row = _plan_texts(metadata, groups)
            self._file = pq.ParquetFile(
                file, metadata=metadata, read_dictionary=texts, coerce_int96_timestamp_unit="us"
            )
            self.factors = frozenset(map(clean, _categoricals(metadata, schema)))
            self._periods = {
                field.name: calendar
                for field in schema
                if (calendar := _calendar_of(field))
                and not precedent.took_as_stored(clean(field.name), None)
            }
            self._batch_rows = max(
                1,
                min(
                    _CELLS_PER_BATCH // max(1, len(schema)),
                    settings.max_memory_bytes // 8 // longest_row,
                ),
            )
            flat, self.warnings = [], []
            for field in schema:
                if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
                    self.warnings.append(_left_out(field.name, "nested_column"))
                elif self._is_binary(field):
                    self.warnings.append(_left_out(field.name, "binary_column"))
                else:
                    flat.append(field)
        if self.warnings and not flat:
            raise InvalidError("unreadable_file", self.warnings[0].message, field="file")
        self._flat = [field.name for field in flat]
        # pandas writes its row labels last. First and unnamed, they are read like those of a CSV.
        self._order = sorted(range(len(flat)), key=lambda k: flat[k].name != _PANDAS_INDEX)
        self.names = [clean(flat[k].name).replace(_PANDAS_INDEX, "") for k in self._order]
        self.row_names = frozenset(filter(_PANDAS_LEVEL.fullmatch, self.names))
        durations = [clean(field.name) for field in flat if pa.types.is_duration(field.type)]
        self.detected = Detected(
            format="parquet", skip_lines=options.skip_lines or [], durations=durations
        )

    def _is_binary(self, field: pa.Field) -> bool:
        """Some programs store text as bytes, so only the content tells."""
        if not _holds_bytes(field.type):
            return False
        size = 0
        for batch in self._file.iter_batches(self._batch_rows, columns=[field.name]):
            check_unpacked(size := size + _unpacked_size(batch.column(0)), self._settings)
            try:
                self._as_text(batch.column(0))
            except (pa.ArrowInvalid, UnicodeError):
                return True
        return False

    def count_lines(self) -> int:
        return 1 + int(self._file.metadata.num_rows)

    def read(self) -> Iterator[Cells]:
        line, size = 2, 0
        columns = self._flat if self.warnings else None
        with _sound_file():
            for batch in self._file.iter_batches(self._batch_rows, columns=columns):
                if batch.schema.names != self._flat:
                    raise ValueError("its names repeat")
                size += sum(map(_unpacked_size, batch.columns))
                check_unpacked(size, self._settings)
                texts = [self._read_column(self._flat[k], batch.column(k)) for k in self._order]
                yield Cells(texts, line + np.arange(len(batch)))
                line += len(batch)

    def _read_column(self, name: str, cells: pa.Array) -> pa.Array:
        if not (calendar := self._periods.get(name)):
            return self._as_text(cells)
        counts = getattr(cells, "storage", cells).cast(pa.float64(), safe=False)
        return calendar.texts(counts.to_numpy(zero_copy_only=False))

    def _as_text(self, cells: pa.Array) -> pa.Array:
        if pa.types.is_dictionary(cells.type):
            texts = self._as_text(cells.dictionary)
            return pa.DictionaryArray.from_arrays(cells.indices, texts)
        if isinstance(cells.type, pa.UuidType):
            return pa.array([cell and str(cell) for cell in cells.to_pylist()], pa.string())
        cells = getattr(cells, "storage", cells)
        if _holds_bytes(cells.type) and self._encoding != "utf-8":
            decoded = [(cell or b"").decode(self._encoding) for cell in cells.to_pylist()]
            return pa.array(decoded, pa.string())
        if pa.types.is_timestamp(cells.type) and cells.type.tz:
            return _in_local_time(cells)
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


def _plan_texts(
    metadata: pq.FileMetaData, groups: list[pq.RowGroupMetaData]
) -> tuple[list[int], int]:
    """Texts stay in their dictionaries until their size is known, unless they are delta-encoded.

    Returns the columns of the first sort, and how large one row of the second may be.
    """
    kept, longest_row = [], 1
    for k in range(metadata.num_columns):
        if metadata.schema.column(k).physical_type != "BYTE_ARRAY":
            continue
        chunks = [group.column(k) for group in groups]
        if not any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
            kept.append(k)
            continue
        may_grow = (each for each in chunks if _REPEATING.intersection(each.encodings))
        longest_row += max((chunk.total_uncompressed_size for chunk in may_grow), default=0)
    return kept, longest_row


def _categoricals(metadata: pq.FileMetaData, schema: pa.Schema) -> set[str]:
    names = {field.name for field in schema if pa.types.is_dictionary(field.type)}
    with suppress(KeyError, TypeError, ValueError):  # pandas's own notes are optional
        columns = json.loads(metadata.metadata[b"pandas"])["columns"]
        names |= {str(c["field_name"]) for c in columns if c["pandas_type"] == "categorical"}
    return names


def _holds_bytes(kind: pa.DataType) -> bool:
    return "binary" in str(kind.value_type if pa.types.is_dictionary(kind) else kind)


def _calendar_of(field: pa.Field) -> calendars.Calendar | None:
    """Of a pandas Period. Arrow knows the type only in a process where pandas has declared it."""
    notes = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return calendars.of_period(field.type.freq)
    if notes.get(b"ARROW:extension:name") != b"pandas.period":
        return None
    found = re.search(rb'"freq": *"(.*?)"', notes.get(b"ARROW:extension:metadata", b""))
    return calendars.of_period(found[1].decode()) if found else None


def _in_local_time(cells: pa.Array) -> pa.Array:
    """As in 2025-01-01 00:00:00+01:00, which shows the day in the column's own zone."""
    texts = pc.replace_substring_regex(cells.cast(pa.string()), "Z$", "+0000")
    return pc.replace_substring_regex(texts, "(?:[.]0+)?([-+][0-9]{2})([0-9]{2})$", r"\1:\2")


def _left_out(name: str, code: str) -> Notice:
    return Notice(
        code=code, message=f"The column {quote(name)} {_LEFT_OUT[code]}", column=clean(name)
    )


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
