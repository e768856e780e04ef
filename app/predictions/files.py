"""Predicting for a file. It is read in batches, once to check it and once to answer."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import orjson
import pyarrow.compute as pc

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine import Prediction
from app.engine.arrays import slices
from app.engine.values import format_number, value_of
from app.files.reader import open_file
from app.files.schemas import ReadOptions
from app.models.loaded import Loaded
from app.predictions.cells import match_columns
from app.predictions.columns import TableReading
from app.predictions.findings import Findings, row_bits, row_codes, row_notices
from app.predictions.schemas import PredictOptions
from app.predictions.service import CURVE_OUTPUTS, SINGLE_OUTPUTS, choose_times, predict_matrix
from app.runtime.settings import Settings
from app.tables.missing import missing_tokens, spellings
from app.tables.names import Names
from app.tables.numbers import Decimal, DecimalVote, is_any_number
from app.tables.table import Places, Table, flags

_NUMBERS_PER_CHUNK = 500_000
_ROWS_IN_HEADER = 10_000
_FORMULA_STARTS = tuple("=+-@\t\r\n＝＋－＠")
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')  # a spreadsheet may also cut cells at ; and tab


class FilePrediction:
    """Any refusal comes from the constructor, before the first byte of the answer."""

    def __init__(
        self,
        settings: Settings,
        model: Loaded,
        file: BinaryIO,
        reading: ReadOptions,
        options: PredictOptions,
    ) -> None:
        self._model, self._options = model, options
        self._outputs = {"risk", *options.outputs}
        self._times, warnings = choose_times(model, options)
        with ExitStack() as cleanup:
            self._reader = cleanup.enter_context(open_file(file, reading, settings))
            self._reader.keeps_empty_rows = self._reader.detected.format == "parquet"
            columns = match_columns(model, self._reader.names, "The file")
            id_column = model.card.roles.id_column
            self._id_column = id_column and Names(self._reader.names).find(id_column)
            if id_column and not self._id_column:
                message = f"The file has no column {quote(id_column)}, so `id` is blank."
                warnings.append(Notice(code="no_id_column", message=message, column=id_column))
            missing = spellings(missing_tokens(reading.missing, model.card.roles.missing))
            decimal = reading.decimal or self._find_decimal(columns, missing)
            self._reading = TableReading(model, columns, missing, decimal)
            findings = Findings(in_file=True, strict=options.strict)
            cautions = self._check(findings)
            self._of_every_row = [*self._reader.warnings, *warnings]
            doubts = [*findings.warnings(), *cautions]
            self.warnings = [*doubts, *self._of_every_row, *self._reader.gaps()]
            self._cleanup = cleanup.pop_all()

    def _check(self, findings: Findings) -> list[Notice]:
        """Find the odd cells. The engine's warnings cost a walk, so only the first rows get one."""
        first, lines, n_rows = [], [], 0
        for table in self._reader.tables(set(self._reading.columns)):
            x = self._reading.encode(table, findings).x
            if n_rows < _ROWS_IN_HEADER and table.places.lines is not None:
                first.append(x[: _ROWS_IN_HEADER - n_rows])
                lines.append(table.places.lines)
            n_rows += len(x)
        kept = [output for output in self._options.outputs if output == "rmst"]
        options = self._options.model_copy(update={"outputs": kept})
        found = predict_matrix(self._model, np.concatenate(first), options)
        notices = row_notices(found.warnings, Places(np.concatenate(lines)))
        for notice in notices:
            notice.count = notice.count if n_rows <= _ROWS_IN_HEADER else None
        return notices

    def _find_decimal(self, columns: list[str], missing: list[str]) -> Decimal:
        """As in an upload, every column of numbers has a say. Only features can be in doubt."""
        reader, pairs = self._reader, zip(columns, self._model.labels, strict=True)
        numeric = {name for name, labels in pairs if labels is None or labels.are_numbers}
        vote = DecimalVote(reader.detected.delimiter, self._model.card.roles.decimal == ",")

        def has_comma(table: Table) -> bool:
            return any(
                flags(pc.match_substring(c.texts, ",")).any() for c in table.columns.values()
            )

        if not (vote.expects_comma or any(map(has_comma, reader.tables(set(reader.names))))):
            return "."
        for table in reader.tables(set(reader.names)):
            for name, column in table.columns.items():
                if (
                    name in numeric
                    or (is_any_number(column.texts) | column.is_among(missing)).all()
                ):
                    vote.hear(table, name, may_doubt=name in numeric)
        return vote.result()

    def csv(self) -> Iterator[bytes]:
        with self._cleanup:
            header = ["line", "id", *(name for name in SINGLE_OUTPUTS if name in self._outputs)]
            for curve in filter(self._outputs.__contains__, CURVE_OUTPUTS):
                header += [f"{curve}_{format_number(time)}" for time in self._times.tolist()]
            yield ",".join([*header, "warnings\r\n"]).encode()
            for table in self._reader.tables({*self._reading.columns, self._id_column or ""}):
                yield from self._rows(table, _NUMBERS_PER_CHUNK // len(header))

    def _rows(self, table: Table, rows_per_chunk: int) -> Iterator[bytes]:
        encoded = self._reading.encode(table)
        lines = [] if table.places.lines is None else table.places.lines.tolist()
        ids = (
            table.columns[self._id_column].cells(slice(None))
            if self._id_column
            else [""] * len(lines)
        )
        for part in slices(table.n_rows, rows_per_chunk):
            prediction = predict_matrix(self._model, encoded.x[part], self._options)
            bits = row_bits(encoded.oddities[part], prediction.warnings)
            codes = {each: self._codes(each) for each in np.unique(bits).tolist()}
            yield b"".join(
                b"%d,%b,%b,%b\r\n" % (line, as_cell(text).encode(), numbers, codes[own])
                for line, text, numbers, own in zip(
                    lines[part], ids[part], _numbers(prediction), bits.tolist(), strict=True
                )
            )

    def _codes(self, bits: int) -> bytes:
        return " ".join(row_codes(bits) + [notice.code for notice in self._of_every_row]).encode()


def _numbers(prediction: Prediction) -> list[bytes]:
    """[row] its numbers between commas, with the same digits as in JSON."""
    arrays = [getattr(prediction, name) for name in (*SINGLE_OUTPUTS, *CURVE_OUTPUTS)]
    matrix = np.column_stack([array for array in arrays if array is not None])
    text = orjson.dumps(np.ascontiguousarray(matrix), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def as_cell(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs."""
    if text.startswith(_FORMULA_STARTS) and value_of(text) is None:
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
