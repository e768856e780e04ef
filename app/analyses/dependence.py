"""`partial-dependence`."""

import numpy as np

from app.analyses.schemas import DependenceResult
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import DependenceRequest
from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.engine import Runner, partial_dependence
from app.engine.arrays import Floats, quantiles
from app.engine.values import CellWarning, as_text
from app.jobs.queue import Finish, Needs
from app.predictions.service import check_answer_size, from_time_0
from app.tables.names import Names

_DEFAULT_COUNT = 20
_FLOATS_PER_ANSWER = 30  # a number as an array, as objects, and as text to store and to send

_CURVES = [
    name + end
    for name in ("survival", "incidence", "expected_events")
    for end in ("", "_lower", "_upper")
]


class DependenceAnalysis(Analysis[DependenceRequest]):
    request_type = DependenceRequest

    def check(self) -> Needs:
        self.model.require_intervals(self.request.level)
        dataset, card = self.training_dataset(), self.model.card
        count = len(self._given_values() or card.features[self._position()].labels or ())
        count = max(count, _DEFAULT_COUNT)
        cure = "Give fewer `values` or `times`."
        n_numbers = (
            count * len(self._times()) * (2 if self.cause else 1) * (3 if self.request.level else 1)
        )
        check_answer_size(self.context.settings, n_numbers, cure)
        forest = self.model.forest
        tables = (
            2
            * (count + len(self._times()))
            * int(forest.trees.n_nodes.max())
            * self.context.settings.processes
        )
        size = 2 * card.n_rows * len(card.features) + tables + _FLOATS_PER_ANSWER * n_numbers
        n_walks = forest.n_trees * (2 * card.n_rows + n_numbers * forest.mean_leaves / 1000)
        n_walks += (
            bool(forest.has_entry or forest.layers)
            * count
            * min(card.n_rows, 1000)
            * 2
            * self.model.walks_per_row
        )
        return self.needs(dataset.id, size, n_walks + 4 * n_numbers, cure)

    def _position(self) -> int:
        names = [feature.name for feature in self.model.forest.features]
        return names.index(Names(names).require(self.request.feature, "feature", "feature"))

    def _times(self) -> Floats:
        times = self.request.times
        return np.array(times) if times else self.model.forest.grid(_DEFAULT_COUNT)

    def _given_values(self) -> list[float | str | None]:
        """As numbers, or as the labels that they mean."""
        j, values = self._position(), list[float | str | None]()
        feature = self.model.forest.features[j]
        labels = feature.labels if feature.kind == "factor" else None
        for cell in self.request.values or ():
            value, cell_warning = self.model.readers[j].read(cell)
            if cell_warning > CellWarning.MISSING:
                what = "a number" if labels is None else "exactly one of its labels"
                detail = (
                    f"Each value of {quote(feature.name)} must be {what}, unlike {quote(cell)}."
                )
                raise InvalidError("invalid_value", detail, column=feature.name, field="values")
            values.append(None if np.isnan(value) else labels[int(value)] if labels else value)
        return values

    def run(self, job_id: str, runner: Runner) -> Finish:
        forest, data, j = self.model.forest, self.training_rows(), self._position()
        feature = forest.features[j]
        values = self._given_values() or list((feature.kind == "factor" and feature.labels) or ())
        values = values or _typical(data.x[:, j], data.outcomes.weight)
        found = partial_dependence(
            forest,
            data,
            feature.name,
            np.array(values, object),
            self._times(),
            runner,
            cause=self.cause,
            level=self.request.level,
        )
        warnings = from_time_0(self.model, found.times.max())
        for warning in found.warnings:
            # The default times run to the last event, where follow-up is always thin.
            if warning.rows and (self.request.times or warning.code != "thin_follow_up"):
                shown = quote_some(as_text(values[k]) or "missing" for k in warning.rows)
                message = f"{warning.message} This concerns the values {shown}."
                warnings.append(
                    Notice(
                        code=warning.code,
                        message=message,
                        column=feature.name,
                        rows=list(warning.rows),
                    )
                )
        if None in values and not feature.has_missing:
            message = f"{quote(feature.name)} was never missing in training."
            warnings.append(
                Notice(code="missing_not_in_training", message=message, column=feature.name)
            )
        result = DependenceResult(
            feature=feature.name,
            values=values,
            times=found.times.tolist(),
            cause=self.cause,
            level=self.request.level,
            **{
                name: np.where(np.isinf(curves), np.array(None), curves).tolist()
                for name in _CURVES
                if (curves := getattr(found, name)) is not None
            },
            risk=found.risk.tolist(),
            warnings=warnings,
        )
        return answered(result)


def _typical(column: Floats, weight: Floats) -> list[float | str | None]:
    """The distinct values, or quantiles if there are many."""
    is_present = ~np.isnan(column) & (weight > 0)
    present = column[is_present]
    if len(np.unique(present)) > _DEFAULT_COUNT:
        shares = (np.arange(_DEFAULT_COUNT) + 0.5) / _DEFAULT_COUNT
        present = quantiles(present, shares, weight[is_present])
    return np.unique(present).tolist() or [None]
