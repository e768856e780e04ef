"""Another data set as rows of a model: read by its roles, and by its features' kinds."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from app.analyses.shared.requests import EvaluateRequest, OnOtherRows
from app.analyses.shared.scope import Scope
from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.engine import SurvivalData
from app.engine.arrays import Floats
from app.engine.choices import Ranges
from app.engine.values import format_rounded, spellings
from app.files.schemas import Detected
from app.models import budget
from app.models.loaded import Loaded
from app.models.origin.in_use import ModelInUse
from app.models.origin.overlap import Overlap
from app.outcomes.roles import columns_with_roles, other_roles
from app.outcomes.schemas import OWN_TIME, OutcomeSummary
from app.outcomes.study.beside import Beside
from app.outcomes.study.reading import read_outcome, rows_of
from app.outcomes.times import day_of
from app.predictions.columns import TableReading
from app.predictions.matching import match_columns
from app.predictions.row_warnings import CellWarnings
from app.runtime import memory
from app.runtime.context import Context
from app.tables.odd_rows import blaming

_UNLIKE_TIMES = 10


@dataclass(frozen=True)
class OtherRows:
    data: SurvivalData
    outcome: OutcomeSummary
    warnings: list[Notice]


def read_other_rows(context: Context, model: Loaded, request: OnOtherRows) -> OtherRows:
    return OtherDataset(context, model, request).rows


class OtherDataset:
    """Its outcome is read once, by the roles of one model. Any model may then read its features."""

    def __init__(self, context: Context, model: Loaded, request: OnOtherRows) -> None:
        self._context = context
        with context.database.read() as session:
            self._dataset = dataset = datasets.find(session, request.dataset_id or "")
            self._names = [column["name"] for column in dataset.columns]
            self._names += [OWN_TIME] * model.card.roles.gains_own_time
            match_columns(model, self._names, "The data set")  # the likeliest fault comes first
            self.roles, warnings = other_roles(model.card.roles, request, dataset)
            self._outcome = outcome = read_outcome(
                session, dataset, self.roles, context.settings, is_new=True
            )
            self.scope = Scope()
            if isinstance(request, EvaluateRequest):
                rows = rows_of(session, dataset, self.roles, outcome.is_kept)
                self.scope = Scope.of(request, Beside(rows, outcome))
        cause = model.card.require_cause(request.cause)
        if cause and not outcome.cause_counts.get(cause):
            detail = f"No row ends in the cause {quote(cause)}. Give this data set's own `causes`."
            raise InvalidError("no_events", detail, field="causes")
        self._chosen_missing = self.roles.missing[len(model.card.roles.missing) :]
        data, of_features = self.read_features(model, columns_with_roles(self.roles))
        self.rows = OtherRows(data, outcome.summary(), warnings + outcome.warnings + of_features)

    @property
    def last_day(self) -> str | None:
        """Of its follow-up. None unless its times come from dates."""
        last_date = self._outcome.last_date
        return self.roles.cutoff or (None if last_date is None else day_of(last_date))

    def columns_of(self, model: Loaded) -> list[str]:
        return match_columns(model, self._names, "The data set")

    def read_features(
        self, model: Loaded, others: Iterable[str] = ()
    ) -> tuple[SurvivalData, list[Notice]]:
        """`others` are further columns that are in use."""
        dataset, outcome = self._dataset, self._outcome
        columns = self.columns_of(model)
        detected = Detected.model_validate(dataset.detected)
        warnings = model.precedent.check_layout(detected, self._names, {*others, *columns})
        with self._context.database.read() as session:
            table = outcome.load_features(session, datasets.find(session, dataset.id), columns)
        cell_warnings = CellWarnings(table.places.lines is not None, False)
        missing = spellings(model.card.roles.missing + self._chosen_missing)
        reading = TableReading(model, columns, missing, decimal=None)
        x = reading.encode(table, cell_warnings, outcome.has_features).x[outcome.feature_rows]
        with blaming(outcome.warnings):
            warnings += cell_warnings.warnings()
        warnings += self._reuse(model, x)
        size = 16 * outcome.n_rows * len(columns)
        budget.check_memory(self._context.settings, size, "Use fewer rows.")
        memory.reserve(size, "Use fewer rows.")
        for each in Ranges(model.forest.features).warnings(x):
            rows = outcome.feature_rows[list(each.rows)]
            warnings.append(table.places.notice(each.code, each.message, each.feature, rows))
        warnings += _unlike_times(model, float(outcome.time.max()))
        return outcome.with_features(model.forest.features, x), warnings

    def _reuse(self, model: Loaded, x: Floats) -> list[Notice]:
        landmark, recalibrations = self.scope.landmark, model.card.recalibrations
        if as_of := landmark and landmark.as_of:  # one that was cut off by then has seen nothing
            recalibrations = [
                k for k in recalibrations if not k.roles.cutoff or k.roles.cutoff > as_of
            ]
        if any(each.dataset_id == self._dataset.id for each in recalibrations):
            message = (
                "The model was recalibrated on these very rows, so it seems better calibrated "
            )
            message += "than it is. Use other rows."
            return [Notice(code="training_rows_reused", message=message)]
        if landmark:
            return landmark.reuse(ModelInUse(self._context, model), self._dataset.id, x)
        cure = "Use other rows. Without a `dataset_id`, `evaluate` scores these ones honestly."
        if self._dataset.id == model.dataset_id:
            message = "The trees were grown on these very rows, so they seem far better than they "
            return [Notice(code="training_rows_reused", message=f"{message}are. {cure}")]
        if self._dataset.id == model.card.weights_fitted_on:  # which has a warning of its own
            model = replace(model, card=model.card.model_copy(update={"weights_fitted_on": None}))
        plain, timed = (Overlap(self._context, model, each) for each in (False, True))
        plain.add(x)
        timed.add(np.column_stack((x, self._outcome.time)))
        return plain.warnings(cure) or timed.warnings(cure)


def _unlike_times(model: Loaded, longest: float) -> list[Notice]:
    trained = model.forest.timeline.last_time
    if trained / _UNLIKE_TIMES <= longest <= trained * _UNLIKE_TIMES:
        return []
    message = (
        f"Follow-up reaches {format_rounded(longest)} here, and the time {format_rounded(trained)} "
        "in training. If the units differ, the scores at each time mean nothing."
    )
    return [Notice(code="unlike_time_scale", message=message)]
