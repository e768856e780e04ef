"""`evaluate`: discrimination and calibration."""

from collections.abc import Iterator

import numpy as np

from app.analyses.base import Analysis, answered
from app.analyses.other_rows import read_other_rows
from app.analyses.requests import EvaluateRequest
from app.analyses.schemas import CalibrationAtTime, EvaluateResult, RiskGroup
from app.common.errors import InvalidError, plural, quote_some
from app.common.schemas import Notice, number
from app.engine import Calibration, Evaluation, Runner, evaluate
from app.engine.arrays import Bools
from app.engine.values import format_number
from app.jobs.queue import Finish
from app.predictions.service import beyond_follow_up


class EvaluateAnalysis(Analysis[EvaluateRequest]):
    request_type = EvaluateRequest

    def check(self) -> str:
        request, card = self.request, self.model.card
        if request.dataset_id is None:
            dataset_id, n_rows = self.training_dataset().id, card.n_rows
            if any(notice.code == "no_out_of_bag_rows" for notice in card.warnings):
                detail = "Every tree drew every row, so none is out of bag. Give a `dataset_id`."
                raise InvalidError("no_out_of_bag_rows", detail, field="dataset_id")
        else:
            dataset_id = request.dataset_id
            n_rows = len(read_other_rows(self.context, self.model, request).data.x)
        n_times = len(request.times) if request.times else 20
        self.check_memory(
            n_rows * (2 * len(card.features) + n_times + 30), "Ask for fewer `times`."
        )
        return dataset_id

    def run(self, job_id: str, runner: Runner) -> Finish:
        request, in_bag, outcome = self.request, None, None
        if request.dataset_id is None:
            data, in_bag = self.training_rows(), self.in_bag()
            warnings = self.bag_warnings(data)
        else:
            other = read_other_rows(self.context, self.model, request)
            data, outcome, warnings = other.data, other.outcome, other.warnings
            if self.model.card.roles.weight_column and self.model.grew_in_format_1:
                message = "This model's reference curve ignores its weights, so `reference_brier` "
                message += "is too easy to beat. Train it again."
                warnings.append(Notice(code="unweighted_reference", message=message))
        found = evaluate(
            self.model.forest,
            data,
            request.times,
            in_bag=in_bag,
            n_groups=request.n_groups,
            runner=runner,
            cause=self.cause,
        )
        if unscored := int(np.count_nonzero(data.outcomes.weight)) - found.n_rows:
            message = (
                f"No tree left out {plural(unscored, 'row')}, which the scores therefore omit."
            )
            warnings.append(Notice(code="rows_never_out_of_bag", message=message, count=unscored))
        no_splits = in_bag is not None and not self.model.forest.trees.has_splits
        result = EvaluateResult(
            n_rows=found.n_rows,
            outcome=outcome,
            cause=self.cause,
            harrell_c=number(found.harrell_c),
            uno_c=number(found.uno_c),
            times=found.times.tolist(),
            brier=list(map(number, found.brier)),
            reference_brier=list(map(number, found.reference_brier)),
            integrated_brier=number(found.integrated_brier),
            auc=list(map(number, found.auc)),
            calibration=list(map(_calibration, found.times, found.calibration)),
            warnings=[
                *warnings,
                *beyond_follow_up(self.model, found.times.max()),
                *_why_null(found, no_splits),
            ],
        )
        return answered(result)


def _calibration(time: float, found: Calibration) -> CalibrationAtTime:
    groups = [
        RiskGroup(n_rows=n_rows, predicted=predicted, observed=number(observed))
        for n_rows, predicted, observed in zip(
            found.n_rows.tolist(), found.predicted, found.observed, strict=True
        )
    ]
    return CalibrationAtTime(time=time, groups=groups)


def _why_null(found: Evaluation, no_splits: bool) -> Iterator[Notice]:
    def at(is_null: Bools, code: str, what: str, why: str) -> Iterator[Notice]:
        if is_null.any():
            times = quote_some(map(format_number, found.times[is_null])).replace("'", "")
            yield Notice(code=code, message=f"{what} is null at {times}: {why}.")

    if no_splits:
        yield Notice(code="no_splits", message="C and the AUC are null: no tree has a split.")
    elif np.isnan(found.harrell_c):
        yield Notice(code="no_comparable_pairs", message="C is null: no row outlasts an event.")
    elif np.isnan(found.uno_c):
        message = "Uno's C is null: no event that a row outlasts comes before the last of `times`."
        yield Notice(code="undefined_uno_c", message=message)
    no_follow_up = "no row is followed through that time"
    yield from at(np.isnan(found.brier), "undefined_brier", "The Brier score", no_follow_up)
    if np.isnan(found.integrated_brier):
        message = (
            "The integrated Brier score is null: it needs two times, and a score at each time."
        )
        yield Notice(code="undefined_integrated_brier", message=message)
    yield from at(
        np.isnan(found.auc) & (not no_splits),
        "undefined_auc",
        "The AUC",
        f"no event comes by then, or {no_follow_up}",
    )
    is_unknown = np.array([np.isnan(each.observed).any() for each in found.calibration])
    what = "A risk group's observed survival"
    yield from at(is_unknown, "undefined_calibration", what, "the group is not followed so long")
