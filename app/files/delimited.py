"""Delimited text.

Arrow reads blocks in which each line is one regular row. From the first block that is anything
else, Python's `csv` takes over: it is slower, but knows the line of every record.
"""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from app.common.errors import InvalidError, plural, quote
from app.engine.values import clean
from app.files import dialect, text
from app.files.dialect import Record
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells

_SAMPLE_LINES, _SAMPLE_CHARACTERS = 400, 4 << 20
_CELLS_PER_BATCH = 500_000


class Delimited:
    def __init__(self, file: IO[bytes], options: ReadOptions, count_records: bool = False) -> None:
        """With `count_records`, a cell's own line breaks do not count as lines."""
        encoding = text.detect_encoding(file, options.encoding)
        self._file, self._encoding, self._count_records = file, encoding.name, count_records
        self._dialect, self._header = dialect.detect(self._sample(options), options)
        self.names = self._header.names
        self.warnings = [encoding.warning] if encoding.warning else []
        self.detected = Detected(
            format="csv",
            encoding=encoding.name,
            delimiter=self._dialect.delimiter,
            header_line=self._header.record.line,
        )
        stop = re.escape(self._dialect.delimiter)
        inside = r'(?:[^"\\]|""|\\[\s\S])*+' if self._dialect.escape else '(?:[^"]|"")*+'
        cell = f' *+(?:"{inside}" *?|(?!")[^{stop}\n]*+)'
        self._well_quoted = re.compile(f"{cell}(?:{stop}{cell})*+\n?")

    def _sample(self, options: ReadOptions) -> list[str]:
        lines, skipped = (
            text.lines(text.blocks(self._file, self._encoding)),
            options.header_line or 1,
        )
        sample, size = list(islice(lines, skipped + 2)), 0
        for line in islice(lines, _SAMPLE_LINES):
            if (size := size + len(line)) > _SAMPLE_CHARACTERS:
                break
            sample.append(line)
        return sample

    def read(self) -> Iterator[Cells]:
        blocks = _skip_lines(text.blocks(self._file, self._encoding), self._header.record.last_line)
        line = self._header.record.last_line + 1
        for block in blocks:
            columns = self._read_regular(block)
            if columns is None:
                yield from self._read_any(chain([block], blocks), line)
                return
            yield Cells(columns, line + np.arange(len(columns[0])))
            line += len(columns[0])

    def _read_regular(self, block: bytes) -> list[pa.ChunkedArray] | None:
        delimiter, has_quotes = self._dialect.delimiter, b'"' in block
        if delimiter == " " or self._dialect.escape or (has_quotes and not self._is_simple(block)):
            return None
        names = list(map(str, range(self._header.width)))
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(block),
                arrow_csv.ReadOptions(
                    column_names=names, block_size=max(1 << 20, 2000 * len(names))
                ),
                arrow_csv.ParseOptions(
                    delimiter=delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
                ),
                arrow_csv.ConvertOptions(
                    check_utf8=False, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        columns: list[pa.ChunkedArray] = table.columns
        spills = any(any(extra.unique().to_pylist()) for extra in columns[len(self.names) :])
        if spills or (has_quotes and len(table) != block.count(b"\n")):
            return None
        return columns[: len(self.names)]

    def _is_simple(self, block: bytes) -> bool:
        """No space precedes an opening quote, and the last line leaves no quote open."""
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
        return b' "' not in block and bool(self._well_quoted.fullmatch(last_line))

    def _read_any(self, blocks: Iterator[bytes], line: int) -> Iterator[Cells]:
        rows = self._rows(blocks, line)
        while batch := list(islice(rows, max(1, _CELLS_PER_BATCH // len(self.names)))):
            columns = zip(*(cells for _, cells in batch), strict=True)
            lines = np.array([number for number, _ in batch])
            yield Cells([pa.array(column, pa.string()) for column in columns], lines)

    def _rows(self, blocks: Iterator[bytes], first_line: int) -> Iterator[tuple[int, list[str]]]:
        raw: list[str] = []

        def remembered() -> Iterator[str]:
            for line in text.lines(blocks):
                raw.append(line)
                yield line

        line = first_line
        try:
            for count, record in enumerate(self._dialect.records(remembered(), first_line)):
                may_be_open = len(raw) > 1 or (record.cells and record.cells[-1].endswith("\n"))
                if may_be_open and not self._well_quoted.fullmatch("".join(raw)):
                    raise _open_quote(record.line)
                if cells := self._fitted(record, raw[0]):
                    yield first_line + count if self._count_records else record.line, cells
                raw.clear()
                line = record.last_line + 1
        except csv.Error as error:
            raise _open_quote(line) from error

    def _fitted(self, record: Record, raw: str) -> list[str] | None:
        """The record's cells, one per column; None for an empty line."""
        cells, width = record.cells, len(self.names)
        if len(cells) == width:
            return cells
        if not any(map(clean, cells)):
            return None
        if len(cells) > width and not any(map(clean, cells[width:])):
            return cells[:width]
        raise InvalidError(
            "ragged_row",
            f"Line {record.line} has {plural(len(cells), 'cell')}, but the header (line "
            f"{self._header.record.line}) names {plural(width, 'column')}: {quote(raw.rstrip())}. "
            "Correct or remove the line, or set the option `delimiter` or `header_line`.",
            line=record.line,
        )


def _open_quote(line: int) -> InvalidError:
    detail = f"Line {line} opens a quote that does not close with its cell. Close or remove it."
    return InvalidError("unclosed_quote", detail, line=line)


def _skip_lines(blocks: Iterator[bytes], count: int) -> Iterator[bytes]:
    for block in blocks:
        if count:
            *skipped, block = block.split(b"\n", count)
            count -= len(skipped)
        if block:
            yield block
