"""Delimited text.

Arrow reads blocks in which each line is one regular row. From the first block that is anything
else, Python's `csv` takes over: it is slower, but knows the line of every record.
"""

import csv
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import IO

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from app.common.errors import InvalidError, plural, quote
from app.common.schemas import Notice
from app.engine.values import clean
from app.files.precedent import Precedent, digest
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells, Source
from app.files.text import decoding, dialect
from app.files.text.records import ALIGNED, Record

_MOST_COMMENTS, _MOST_DESCRIPTIONS = 10_000, 10
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 400, 4 << 20
_CELLS_PER_BATCH = 500_000


class Delimited(Source):
    def __init__(
        self,
        file: IO[bytes],
        options: ReadOptions,
        precedent: Precedent,
        count_records: bool = False,
    ) -> None:
        """With `count_records`, a cell's own line breaks do not count as lines."""
        encoding = decoding.detect_encoding(file, options.encoding, precedent.detected.encoding)
        self._file, self._encoding, self._count_records = file, encoding.name, count_records
        sample = self._sample(options)
        self._dialect, self._header = dialect.detect(sample, options, precedent)
        self._skipped = set(options.skip_lines or ())
        self.names = self._header.names
        self.warnings = [encoding.warning] if encoding.warning else []
        digests = self._skip_descriptions(sample, options, precedent)
        self.detected = Detected(
            format="csv",
            encoding=encoding.name,
            delimiter=self._dialect.delimiter,
            header_line=self._header.line,
            skip_lines=sorted(self._skipped),
            description_digests=digests,
        )

    def _skip_descriptions(
        self, sample: list[str], options: ReadOptions, precedent: Precedent
    ) -> list[str]:
        """Skips the rows below the header that training skipped. Returns all such rows' digests."""
        known = precedent.detected.description_digests if options.skip_lines is None else []
        first_line, digests, lines = self._header.last_line + 1, [], []
        records = self._dialect.records(sample[first_line - 1 :], first_line)
        with suppress(csv.Error):  # the full reading reports it
            for count, record in enumerate(islice(records, _MOST_DESCRIPTIONS)):
                line = first_line + count if self._count_records else record.line
                if digest(record.cells) in known:
                    lines.append(line)
                elif line not in self._skipped:
                    break
                digests.append(digest(record.cells))
        if lines:
            self._skipped.update(lines)
            message = "Rows below the header are left out, as the same were in training."
            self.warnings.append(Notice(code="lines_skipped", message=message, lines=lines))
        return digests

    def _sample(self, options: ReadOptions) -> list[str]:
        lines = decoding.lines(decoding.blocks(self._file, self._encoding))
        sample, size = list(islice(lines, options.header_line or 0)), 0
        for line in islice(lines, _MOST_COMMENTS):
            sample.append(line)
            if not dialect.is_comment(line):
                break
        sample += islice(lines, 2)
        for line in islice(lines, _SAMPLE_LINES):
            if (size := size + len(line)) > _SAMPLE_CHARACTERS:
                break
            sample.append(line)
        return sample

    def count_lines(self) -> int:
        return sum(block.count(b"\n") for block in decoding.blocks(self._file, self._encoding))

    def read(self) -> Iterator[Cells]:
        blocks = _skip_lines(decoding.blocks(self._file, self._encoding), self._header.last_line)
        line = self._header.last_line + 1
        for block in blocks:
            columns = self._read_regular(block)
            if columns is None:
                yield from self._read_any(chain([block], blocks), line)
                return
            yield Cells(columns, line + np.arange(len(columns[0])))
            line += len(columns[0])

    def _read_regular(self, block: bytes) -> list[pa.ChunkedArray] | None:
        delimiter, has_quotes = self._dialect.delimiter, b'"' in block
        if delimiter in (" ", ALIGNED) or (has_quotes and not self._is_simple(block)):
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
        """No space or backslash precedes a quote, and the last line leaves no quote open."""
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
        is_plain = b' "' not in block and b'\\"' not in block
        return is_plain and self._dialect.is_well_quoted([last_line])

    def _read_any(self, blocks: Iterator[bytes], line: int) -> Iterator[Cells]:
        rows = self._rows(blocks, line)
        while batch := list(islice(rows, max(1, _CELLS_PER_BATCH // len(self.names)))):
            columns = zip(*(cells for _, cells in batch), strict=True)
            lines = np.array([number for number, _ in batch])
            yield Cells([pa.array(column, pa.string()) for column in columns], lines)

    def _rows(self, blocks: Iterator[bytes], first_line: int) -> Iterator[tuple[int, list[str]]]:
        raw: list[str] = []

        def remembered() -> Iterator[str]:
            for line in decoding.lines(blocks):
                raw.append(line)
                yield line

        line = first_line
        try:
            for count, record in enumerate(self._dialect.records(remembered(), first_line)):
                may_be_open = len(raw) > 1 or (record.cells and record.cells[-1].endswith("\n"))
                if may_be_open and not self._dialect.is_well_quoted(raw):
                    raise _open_quote(record.line)
                number = first_line + count if self._count_records else record.line
                if number not in self._skipped and (cells := self._fitted(record, raw[0])):
                    yield number, cells
                raw.clear()
                line = record.last_line + 1
        except csv.Error as error:
            raise _open_quote(line) from error

    def _fitted(self, record: Record, raw: str) -> list[str] | None:
        """The record's cells, one per column; None for an empty line or a comment."""
        cells, width = record.cells, len(self.names)
        if len(cells) == width:
            return cells
        is_comment = raw.startswith("# ") or (dialect.is_comment(raw) and len(cells) == 1)
        if is_comment or not any(map(clean, cells)):
            return None
        if len(cells) > width and not any(map(clean, cells[width:])):
            return cells[:width]
        header = (
            f"the header (line {self._header.line}) names" if self._header.line else "there are"
        )
        raise InvalidError(
            "ragged_row",
            f"Line {record.line} has {plural(len(cells), 'cell')}, but {header} "
            f"{plural(width, 'column')}: {quote(raw.rstrip())}. Correct it, or name it in the "
            "option `skip_lines` if it is a note. If it is right, set `delimiter` or "
            "`header_line`.",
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
