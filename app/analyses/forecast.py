"""`forecast`."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from functools import partial
from tempfile import TemporaryFile
from typing import Any

import numpy as np

from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import ForecastRequest
from app.analyses.shared.scope import later_training
from app.common.errors import QUOTED
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.datasets.storage import load_table
from app.engine import Caution, Forecast, Runner
from app.engine.arrays import Bools
from app.engine.batches import Asked, Forecaster
from app.files.schemas import Detected
from app.forecasts.batches import NUMBERS_PER_BATCH, batches, read_features
from app.forecasts.census import Census, take_census
from app.forecasts.schemas import ForecastResult, SubgroupForecast
from app.jobs.queue import Finish, Needs
from app.outcomes.layouts.log import with_own_time
from app.outcomes.schemas import OWN_TIME
from app.predictions.columns import TableReading
from app.predictions.matching import match_columns
from app.predictions.row_warnings import row_notices
from app.predictions.service import check_answer_size
from app.tables.table import Table

_NUMBERS_PER_ROW, _NUMBERS_PER_CELL = 20, 800  # of the data set, and of subgroups by times


class ForecastAnalysis(Analysis[ForecastRequest]):
    request_type = ForecastRequest

    def check(self) -> Needs:
        self.model.require_tail(self.request.extrapolate)
        census, _ = self._read(lambda _: None)
        n_cells, cure = len(self.request.times) * (1 + len(census.labels)), "Give fewer `times`."
        check_answer_size(self.context.settings, 6 * n_cells, cure)
        size = _NUMBERS_PER_ROW * len(census.is_counted) + _NUMBERS_PER_CELL * n_cells
        n_walks = len(census.count) * (2 * self.model.walks_per_row + 20 * len(self.request.times))
        size += 4 * min(NUMBERS_PER_BATCH, len(census.count) * len(self.model.readers))
        return self.needs(
            self.request.dataset_id, size, n_walks + 10_000 * n_cells, "Use fewer rows."
        )

    def _read(self, keep: Callable[[memoryview], object]) -> tuple[Census, list[Notice]]:
        model, database, dataset_id = self.model, self.context.database, self.request.dataset_id

        def load(names: Collection[str]) -> Table:
            with database.read() as session:
                return load_table(session, datasets.find(session, dataset_id), names)

        with database.read() as session:
            dataset = datasets.find(session, dataset_id)
        names = [column["name"] for column in dataset.columns]
        gained = [OWN_TIME] * (model.card.roles.gains_own_time and OWN_TIME not in names)
        columns = match_columns(model, names + gained, "The data set")
        warnings = model.precedent.check_layout(
            Detected.model_validate(dataset.detected), names, [*columns, model.card.roles.end]
        )
        census = take_census(
            self.context.settings, model.card, dataset, load, self.request, self.cause
        )
        if census.own_time is None:
            match_columns(model, names, "The data set")
        reading = TableReading(model, columns, census.missing, decimal=None)
        return census, warnings + census.warnings + read_features(
            reading, partial(with_own_time, load, census.own_time), census, keep
        )

    def run(self, job_id: str, runner: Runner) -> Finish:
        request, forest = self.request, self.model.forest
        options = self.cause, request.extrapolate, request.discount_rate, request.level
        with TemporaryFile() as file:
            census, warnings = self._read(file.write)
            population = len(census.count), census.labels, census.value is not None
            forecaster = Forecaster(
                forest, Asked(np.array(request.times, float), *options), *population
            )
            of_rows = forecaster.count(batches(file, len(forest.features), census), runner)
            warnings += _notices(of_rows, census)
        found = forecaster.result()
        if census.recorded:
            warnings += later_training(self, census.as_of)
        subgroups = [
            SubgroupForecast(
                label=label, **_counts(found.subgroups[label], census, census.subgroup == k)
            )
            for k, label in enumerate(census.labels)
        ]
        result = ForecastResult(
            **_counts(found, census, True),
            times=request.times,
            as_of=census.as_of,
            value_column=request.value_column,
            discount_rate=request.discount_rate,
            n_left_out=len(census.is_counted) - len(census.count),
            cause=self.cause,
            level=request.level,
            by=census.by,
            subgroups=subgroups,
            warnings=warnings,
        )
        return answered(result)


def _counts(found: Forecast, census: Census, is_in: Bools | bool) -> dict[str, Any]:
    names = ("expected", "lower", "upper", "value_lost", "value_retained")
    counts = {k: None if (own := getattr(found, k)) is None else own.tolist() for k in names}
    recorded, count = census.recorded, census.count * is_in
    observed = recorded and recorded.by(found.times, census.is_counted, count)
    return counts | {"n_rows": found.n_rows, "observed": observed}


def _notices(warnings: Iterable[Caution], census: Census) -> list[Notice]:
    """One for each kind, with the count of its rows and the first of them."""
    first, counts = dict[Caution, list[int]](), dict[Caution, int]()
    for each in warnings:
        kind = replace(each, rows=())
        first[kind] = [*first.get(kind, ()), *each.rows[: QUOTED + 1]][: QUOTED + 1]
        counts[kind] = counts.get(kind, 0) + len(each.rows)
    counted = np.flatnonzero(census.is_counted)
    cited = [replace(kind, rows=tuple(counted[rows].tolist())) for kind, rows in first.items()]
    notices = row_notices(cited, census.places)
    for notice, count in zip(notices, counts.values(), strict=True):
        notice.count = count
    return notices
