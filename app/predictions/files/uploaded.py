"""Predicting for a file. Its rows are checked before the first is answered."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import BinaryIO

import numpy as np

from app.common.schemas import Notice
from app.engine import Prediction
from app.files.schemas import ReadOptions
from app.models.loaded import Loaded
from app.models.origin.overlap import Overlap
from app.predictions import counting, drift
from app.predictions.files.csv_answer import (
    ROWS_IN_HEADER,
    CsvAnswer,
    for_warnings,
    header_notices,
    reserve_for_csv,
    rows_by_code,
)
from app.predictions.files.upload import UploadedRows
from app.predictions.row_warnings import CellWarnings, bit_of, count_codes
from app.predictions.schemas import PredictQuery
from app.predictions.service import choose_times, predict_matrix
from app.runtime import memory
from app.runtime.context import Context
from app.tables.odd_rows import blaming
from app.tables.table import Places, Table


class FilePrediction:
    """Any refusal comes from the constructor, before the first byte of the answer."""

    def __init__(
        self,
        context: Context,
        model: Loaded,
        file: BinaryIO,
        reading: ReadOptions,
        options: PredictQuery,
    ) -> None:
        self._model, self._options, self._threads = model, options, context.settings.processes
        times, warnings = choose_times(model, options)
        with ExitStack() as cleanup:
            self._rows = rows = UploadedRows(
                context.settings, model, file, reading, cleanup, options
            )
            reserve_for_csv(model, rows.n_rows, len(times), options)
            cell_warnings, overlap = (
                CellWarnings(in_file=True, strict=options.strict),
                Overlap(context, model),
            )
            self._tally, self.rows_by_code = rows.start_tally(), Counter[str]()
            self._n_missing = np.zeros(len(model.readers), np.intp)
            self._overlap, of_rows = overlap, self._check(cell_warnings, overlap)
            with blaming(rows.odd_rows):
                of_cells = [*rows.odd_rows, *cell_warnings.warnings(), *of_rows]
            reused = overlap.warnings("GET its `out-of-bag` route for honest predictions of them.")
            self._of_every_row = [*rows.of_every_row, *warnings]
            shifts = drift.warnings(model, self._tally)
            self.warnings = [*reused, *shifts, *of_cells, *self._of_every_row, *rows.gaps]
            counting.count(model, rows.n_rows, self._n_missing, self.warnings)
            self.cleanup = cleanup.pop_all()

    def _check(self, cell_warnings: CellWarnings, overlap: Overlap) -> list[Notice]:
        """Tally all rows, and find their odd cells and the engine's warnings for the first ones."""
        first, lines, lasted, n_rows = [], [], [], 0
        for table in self._rows.tables():
            memory.reserve()
            encoded = self._rows.reading.encode(table, cell_warnings)
            x, elapsed = encoded.x, self._rows.elapsed(table)
            self.rows_by_code += count_codes(encoded.warning_bits)
            overlap.add(x, elapsed)
            self._n_missing += np.isnan(x).sum(axis=0)
            if self._tally:
                self._tally.add_table(x, table, self._rows.reading.decimal)
            if (room := ROWS_IN_HEADER - n_rows) > 0 and table.places.lines is not None:
                first.append(x[:room])
                lines.append(table.places.lines)
                lasted += [] if elapsed is None else [elapsed[:room]]
            n_rows += len(x)
        elapsed = np.concatenate(lasted) if lasted else None
        found = predict_matrix(
            self._model, np.concatenate(first), for_warnings(self._options), elapsed, self._threads
        )
        self.rows_by_code += rows_by_code(found, n_rows)
        return header_notices(found, Places(np.concatenate(lines)), n_rows)

    def csv(self) -> Iterator[bytes]:
        no_rows = np.empty((0, len(self._model.forest.features)))
        of_no_rows = predict_matrix(self._model, no_rows, self._options, None, 1)
        answer = CsvAnswer(of_no_rows, self._options, self._rows.copied, self._of_every_row)
        yield answer.header()
        for table in self._rows.tables():
            yield from self._answer(answer, table)

    def _answer(self, answer: CsvAnswer, table: Table) -> Iterator[bytes]:
        encoded, elapsed = self._rows.reading.encode(table), self._rows.elapsed(table)

        def predict(rows: slice) -> Prediction:
            lasted = None if elapsed is None else elapsed[rows]
            return predict_matrix(
                self._model, encoded.x[rows], self._options, lasted, self._threads
            )

        assert table.places.lines is not None
        is_reused = self._overlap.is_reused(encoded.x, elapsed)
        bits = encoded.warning_bits | is_reused * bit_of("training_rows_reused")
        return answer.rows(
            predict, table.places.lines, partial(self._rows.copied.cells, table), bits
        )
