"""Predicting for a model's training rows, each by the trees that left it out."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from app.engine import Prediction
from app.models.origin.in_use import ModelInUse
from app.outcomes.schemas import OWN_TIME
from app.outcomes.study.reading import read_outcome
from app.predictions import elapsed
from app.predictions.files.copied import Copied
from app.predictions.files.csv_answer import (
    ROWS_IN_HEADER,
    CsvAnswer,
    for_warnings,
    header_notices,
    reserve_for_csv,
    rows_by_code,
)
from app.predictions.schemas import PredictQuery
from app.predictions.service import choose_times
from app.tables.names import Names
from app.tables.table import Places


class OutOfBagPrediction:
    """Any refusal comes from the constructor, before the first byte of the answer."""

    def __init__(self, source: ModelInUse, options: PredictQuery) -> None:
        model, dataset, roles = source.model, source.training_dataset(), source.model.card.roles
        source.require_out_of_bag_rows("Train it with another `sampling`.")
        names = Names(
            [*(column["name"] for column in dataset.columns), *[OWN_TIME] * roles.gains_own_time]
        )
        clock = elapsed.source_of(model, options)
        lasted = names.require(clock.name, clock.field) if clock else None
        self._copied = copied = Copied.of(names, options, roles.id_column)
        self._forest, self._options = model.forest, options
        self._threads = source.context.settings.processes
        self._data, self._in_bag = data, _ = source.training_rows(), source.in_bag()
        with source.context.database.read() as session:
            outcome = read_outcome(session, dataset, roles, source.context.settings)
            table = outcome.load_features(
                session, dataset, [*copied.names, *filter(None, [lasted])]
            )
        rows = outcome.repeated(np.flatnonzero(outcome.is_kept))
        self._lines = rows if table.places.lines is None else table.places.lines[rows]
        self._cells = lambda part: copied.cells(table, rows[part])
        self._elapsed = None
        if clock and lasted:
            clock.hear([table.columns[lasted]])
            values = clock.of_column(table.columns[lasted], list(model.missing), None)
            clock.refuse(table, lasted, np.isnan(values) & outcome.is_kept)
            self._elapsed = values[rows]
        times, warnings = choose_times(model, options)
        reserve_for_csv(model, len(rows), len(times), options)
        self._of_every_row, self.cleanup = source.bag_warnings(data) + warnings, ExitStack()
        first = self._predict(slice(ROWS_IN_HEADER), for_warnings(options))
        self.rows_by_code = rows_by_code(first, len(rows))
        self.warnings = header_notices(first, Places(self._lines), len(rows)) + self._of_every_row

    def csv(self) -> Iterator[bytes]:
        answer = CsvAnswer(self._predict(slice(0)), self._options, self._copied, self._of_every_row)
        yield answer.header()
        yield from answer.rows(
            self._predict, self._lines, self._cells, np.zeros(len(self._lines), "u1")
        )

    def _predict(self, rows: slice, options: PredictQuery | None = None) -> Prediction:
        own, lasted = (
            options or self._options,
            None if self._elapsed is None else self._elapsed[rows],
        )
        asked = (own.times, own.outputs, own.horizon, own.n_times)
        return self._forest.predict_out_of_bag(
            self._in_bag,
            self._data,
            *asked,
            elapsed=lasted,
            rows=rows,
            threads=self._threads,
            **own.further,
        )
