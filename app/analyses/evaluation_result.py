"""The engine's evaluation as a job's result."""

from collections.abc import Iterator, Sequence

import numpy as np

from app import engine
from app.analyses.schemas import (
    CalibrationAtTime,
    Comparison,
    EvaluateResult,
    Interval,
    RiskGroup,
    ScoreIntervals,
)
from app.common.errors import quote, quote_some
from app.common.schemas import Notice, number
from app.database.orm import Json
from app.engine import Calibration, Evaluation
from app.engine.arrays import Bools
from app.engine.values import format_number
from app.models.schemas import ModelIdentity, as_notice


def describe(
    found: Evaluation, compared: Sequence[ModelIdentity], no_splits: bool
) -> EvaluateResult:
    baseline = [None] * (len(found.comparisons) - len(compared))
    return EvaluateResult(
        **_scores(found),
        n_rows=found.n_rows,
        times=found.times.tolist(),
        reference_brier=list(map(number, found.reference_brier)),
        calibration=list(map(_calibration, found.times, found.calibration)),
        comparisons=[
            Comparison(
                **_scores(each),
                name=each.name,
                model=model,
                differences=_intervals(each.differences),
            )
            for each, model in zip(found.comparisons, [*baseline, *compared], strict=True)
        ],
        warnings=[
            *map(as_notice, found.warnings),
            *_why_null(found, no_splits),
            *_why_more_null(found),
        ],
    )


def _scores(found: Evaluation | engine.Comparison) -> Json:
    return {name: number(getattr(found, name)) for name in ScoreIntervals.model_fields} | {
        "brier": list(map(number, found.brier)),
        "auc": list(map(number, found.auc)),
        "intervals": _intervals(found.intervals),
    }


def _intervals(found: dict[str, engine.Interval]) -> ScoreIntervals | None:
    ends = {k: Interval(lower=number(v.lower), upper=number(v.upper)) for k, v in found.items()}
    return ScoreIntervals(**ends) if ends else None


def _calibration(time: float, found: Calibration) -> CalibrationAtTime:
    groups = [
        RiskGroup(
            n_rows=n_rows,
            predicted=found.predicted[k],
            observed=number(found.observed[k]),
            lower=number(found.lower[k]),
            upper=number(found.upper[k]),
        )
        for k, n_rows in enumerate(found.n_rows.tolist())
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


def _why_more_null(found: Evaluation) -> Iterator[Notice]:
    """Nulls that do not follow from those of the model's own scores."""
    if np.isnan(found.skill) and not np.isnan(found.integrated_brier):
        message = "`skill` is null: the reference curve makes no error at these times."
        yield Notice(code="undefined_skill", message=message)
    lacking = [
        name
        for name, interval in found.intervals.items()
        if np.isnan(interval.lower) and not np.isnan(getattr(found, name))
    ]
    if lacking:
        message = f"The interval of {quote_some(lacking)} is null: most resamples have no score."
        yield Notice(code="undefined_interval", message=message)
    for each in found.comparisons:
        if np.isnan(each.harrell_c) and not np.isnan(found.harrell_c):
            message = f"C and the AUC of {quote(each.name)} are null: no tree of it has a split."
            yield Notice(code="no_splits", message=message)
