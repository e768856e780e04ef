"""`reweight` and `recalibrate`: new models of the same trees."""

import math
from dataclasses import replace
from typing import TypeVar

from numpy.typing import ArrayLike
from sqlalchemy.orm import Session

from app.analyses.schemas import ReweightResult
from app.analyses.shared.base import Analysis
from app.analyses.shared.other_rows import OtherDataset, read_other_rows
from app.analyses.shared.requests import RecalibrateRequest, ReweightRequest
from app.common.errors import ConflictError, InvalidError, plural
from app.common.schemas import Notice
from app.database.orm import Json
from app.engine import (
    Forest,
    InvalidInputError,
    Params,
    Runner,
    SurvivalData,
    fit_weights,
    recalibrate,
)
from app.engine.arrays import Ints
from app.engine.choices import LEAST_EVENTS_TO_RECALIBRATE, events_to_recalibrate
from app.engine.shifts import reference_of
from app.engine.stored import Calibrator, finished, score, uncalibrated
from app.jobs.queue import DONE, Finish, Needs
from app.models import service as models
from app.models import storage
from app.models.card import Card
from app.models.schemas import Correction, Model, Recalibration
from app.models.training import complete, with_slopes

R = TypeVar("R", ReweightRequest, RecalibrateRequest)

_GONE = Notice(
    code="training_rows_gone",
    message="Without the training rows, the out-of-bag error and VIMP cannot be known.",
)


class _NewVersion(Analysis[R]):
    def _training(self) -> tuple[SurvivalData, Ints] | None:
        try:
            return self.training_rows(), self.in_bag()
        except ConflictError:
            return None

    def _saved(
        self, job_id: str, card: Card, forest: Forest, in_bag: Ints | None, warnings: list[Notice]
    ) -> Finish:
        if in_bag is None:
            card.warnings.append(_GONE)
        metadata = models.metadata_of(self.context, self.model.identity.id)

        def finish(session: Session) -> Json:
            database, name = self.context.database, self.request.name
            row = models.add_version(database, session, name, card, metadata, "model.create")
            row.job_id, row.dataset_id = job_id, self.model.dataset_id
            storage.save(session, row.id, card, forest, in_bag)
            ended = {"status": "succeeded", "progress": DONE}  # as the job is once this commits
            model = Model.model_validate(models.describe(session, [row.id])[0] | ended)
            return ReweightResult(model=model, warnings=warnings).model_dump(mode="json")

        return finish


class ReweightAnalysis(_NewVersion[ReweightRequest]):
    request_type = ReweightRequest

    def check(self) -> Needs:
        forest, n_rows = self.model.forest, self.model.card.n_rows
        size, n_walks = 4 * n_rows * len(forest.features), 2.0 * n_rows * forest.n_trees
        trained_on: tuple[str, ...] = ()
        if forest.is_calibrated:  # its calibration must be fitted again
            trained_on = (self.training_dataset().id,)
            n_walks += n_rows * self.model.walks_per_row
        if self.request.weights is not None:
            try:
                uncalibrated(forest).with_weights(self.request.weights)
            except InvalidInputError as error:
                raise InvalidError("invalid_weights", str(error), field="weights") from error
        else:
            if self.model.card.roles.time_lower or self.model.card.roles.layout == "recurrent":
                detail = "Fitting the weights needs events that come once, at known times."
                raise InvalidError("invalid_request", detail, field="dataset_id")
            data = read_other_rows(self.context, self.model, self.request).data
            data = data.without_idle_entry(forest.timeline.times[0])
            if forest.has_entry or data.outcomes.entry.is_delayed or data.time_lower is not None:
                detail = (
                    "With entry times or intervals, the Brier score is no sum over pairs of trees, "
                    "so no weights can be fitted. Give `weights` instead."
                )
                raise InvalidError("invalid_weights", detail, field="dataset_id")
            if data.outcomes.life_table.times[0] == data.outcomes.life_table.last_time:
                detail = "No row outlasts an event, so no weights can be fitted. Use other rows."
                raise InvalidError("no_comparable_pairs", detail, field="dataset_id")
            n_copies = 3 + 2 * self.context.settings.processes
            size = max(size, 2 * data.x.size + n_copies * forest.n_trees**2)
            n_walks += forest.n_trees * (
                10 * len(data.x) + forest.n_trees * (20 + len(data.x) / 100)
            )
        needs = self.needs(self.request.dataset_id, size, n_walks, "Use fewer trees.")
        return replace(needs, other_dataset_ids=trained_on)

    def run(self, job_id: str, runner: Runner) -> Finish:
        old, warnings, last_day = self.model.forest, [], None
        weights: ArrayLike | None = self.request.weights
        if weights is None:
            other = OtherDataset(self.context, self.model, self.request)
            weights = fit_weights(old, other.rows.data, runner, cause=self.cause)
            warnings, last_day = other.rows.warnings, other.last_day
        forest = uncalibrated(old).with_weights(weights)
        card = self.model.card.model_copy(
            update={"weights_fitted_on": self.request.dataset_id, "adjusted_until": last_day}
        )
        if any(isinstance(each, Calibrator) and each.is_external for each in old.layers):
            message = "The recalibration belonged to the old weights. Recalibrate this model anew."
            warnings.append(Notice(code="recalibration_dropped", message=message))
            card.recalibrations = []
        if (training := self._training()) is None:
            if old.is_calibrated:
                self.training_dataset()
            return self._saved(job_id, complete(card, forest, None), forest, None, warnings)
        data, in_bag = training
        fitted = finished(forest, in_bag, data, Params(**card.params.model_dump()), runner)
        card = complete(with_slopes(card, fitted), fitted.forest, fitted)
        return self._saved(job_id, card, fitted.forest, in_bag, warnings)


class RecalibrateAnalysis(_NewVersion[RecalibrateRequest]):
    request_type = RecalibrateRequest

    def check(self) -> Needs:
        data, forest = (
            read_other_rows(self.context, self.model, self.request).data,
            self.model.forest,
        )
        if data.causes != forest.causes and forest.causes:
            detail = "Each cause is recalibrated, so give `causes` and not `event_values`."
            raise InvalidError("invalid_causes", detail, field="causes")
        count = events_to_recalibrate(forest, data)
        if count < LEAST_EVENTS_TO_RECALIBRATE:
            detail = (
                f"The data set has {plural(count, 'event')} within the model's follow-up, and a "
                f"recalibration needs at least {LEAST_EVENTS_TO_RECALIBRATE}."
            )
            raise InvalidError("no_events", detail, field="dataset_id")
        n_rows = len(data.x) + self.model.card.n_rows
        size, n_walks = 4 * n_rows * len(forest.features), n_rows * self.model.walks_per_row
        return self.needs(self.request.dataset_id, size, n_walks, "Use fewer rows.")

    def run(self, job_id: str, runner: Runner) -> Finish:
        other, card = OtherDataset(self.context, self.model, self.request), self.model.card
        data = other.rows.data
        forest = recalibrate(self.model.forest, data, self.request.slope, runner)
        layer = forest.layers[-1]
        assert isinstance(layer, Calibrator)
        record = Recalibration(
            dataset_id=self.request.dataset_id,
            n_rows=len(data.x),
            n_events=int(data.outcomes.event.sum()),
            corrections=[
                Correction(cause=cause, factor=math.exp(own.level), slope=own.slope)
                for cause, own in zip(forest.causes or [None], layer.multipliers, strict=True)
            ],
            roles=other.roles,
            columns=other.columns_of(self.model),
        )
        kept = [w for w in card.warnings if w.code != "miscalibrated" or not self.request.slope]
        days = filter(None, (card.adjusted_until, other.last_day))
        found = {
            "recalibrations": [*card.recalibrations, record],
            "adjusted_until": max(days, default=None),
            "warnings": kept,
        }
        card, in_bag, scored = card.model_copy(update=found), None, None
        if training := self._training():
            rows, in_bag = training
            scored = score(forest, in_bag, rows, Params(**card.params.model_dump()), runner)
            reference = reference_of(forest, in_bag, rows, scored.out_of_bag.risk)
            forest = replace(forest, reference=reference)
        return self._saved(
            job_id, complete(card, forest, scored), forest, in_bag, other.rows.warnings
        )
