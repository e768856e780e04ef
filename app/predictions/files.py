"""Predicting for a file. Its rows are checked before the first is answered."""

import re
from collections.abc import Iterator
from contextlib import ExitStack
from typing import BinaryIO

import numpy as np
import orjson

from app.common.schemas import Notice
from app.engine import Prediction
from app.engine.arrays import slices
from app.engine.values import format_number, value_of
from app.files.schemas import ReadOptions
from app.models.loaded import Loaded
from app.predictions.findings import Findings, row_bits, row_codes, row_notices
from app.predictions.schemas import PredictOptions
from app.predictions.service import (
    choose_times,
    named_outputs,
    predict_matrix,
)
from app.predictions.upload import UploadedRows
from app.runtime.settings import Settings
from app.tables.odd_rows import blaming
from app.tables.table import Places, Table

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
        self._times, warnings = choose_times(model, options)
        with ExitStack() as cleanup:
            self._rows = rows = UploadedRows(settings, model, file, reading, cleanup)
            findings = Findings(in_file=True, strict=options.strict)
            cautions = self._check(findings)
            with blaming(rows.odd_rows):
                doubts = [*rows.odd_rows, *findings.warnings(), *cautions]
            self._of_every_row = [*rows.of_every_row, *warnings]
            self.warnings = [*doubts, *self._of_every_row, *rows.gaps]
            self._cleanup = cleanup.pop_all()

    def _check(self, findings: Findings) -> list[Notice]:
        """Find the odd cells. The engine's warnings cost a walk, so only the first rows get one."""
        first, lines, n_rows = [], [], 0
        for table in self._rows.tables():
            x = self._rows.reading.encode(table, findings).x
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

    def csv(self) -> Iterator[bytes]:
        with self._cleanup:
            no_rows = np.empty((0, len(self._model.forest.features)))
            header, times = ["line", "id"], list(map(format_number, self._times.tolist()))
            for name, array in named_outputs(
                predict_matrix(self._model, no_rows, self._options)
            ).items():
                header += [name] if array.ndim == 1 else [f"{name}_{time}" for time in times]
            yield ",".join([*map(as_cell, header), "warnings\r\n"]).encode()
            for table in self._rows.tables():
                yield from self._answer(table, _NUMBERS_PER_CHUNK // len(header))

    def _answer(self, table: Table, rows_per_chunk: int) -> Iterator[bytes]:
        encoded = self._rows.reading.encode(table)
        lines = [] if table.places.lines is None else table.places.lines.tolist()
        ids = (
            table.columns[self._rows.id_column].cells(slice(None))
            if self._rows.id_column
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
    matrix = np.column_stack(list(named_outputs(prediction).values()))
    text = orjson.dumps(np.ascontiguousarray(matrix), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def as_cell(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs."""
    if text.startswith(_FORMULA_STARTS) and value_of(text) is None:
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
