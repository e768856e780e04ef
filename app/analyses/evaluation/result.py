"""The engine's evaluation as a job's result."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from app import engine
from app.analyses.shared.evaluation_schemas import (
    CalibrationAtTime,
    CalibrationCurve,
    Comparison,
    CountGroup,
    EvaluateResult,
    NetBenefit,
    RiskGroup,
    ScoreIntervals,
    Subgroup,
    TimeIntervals,
)
from app.common.errors import quote, quote_some
from app.common.schemas import Interval, Notice, number
from app.common.time_units import notices_in_unit
from app.database.orm import Json
from app.engine import Calibration, Evaluation, SurvivalData
from app.engine.arrays import Bools, Floats
from app.engine.values import format_rounded
from app.models.loaded import Loaded
from app.models.schemas import as_notice
from app.outcomes.study.beside import Parts


def describe(
    found: Evaluation,
    compared: Sequence[Loaded],
    no_splits: bool,
    parts: Parts | None,
    data: SurvivalData,
    of_counts: bool,
) -> EvaluateResult:
    """The engine knows a subgroup by its place among the labels of `parts`."""
    labels = parts.labels if parts else ()
    why_null = partial(_why_any_null, no_splits, data, of_counts)
    scores = partial(_all_scores, compared=compared, why_null=why_null, of_counts=of_counts)
    return EvaluateResult(
        **scores(found),
        censoring=found.censoring,
        recurrent=of_counts,
        window=found.window,
        by=parts.name if parts else None,
        subgroups=[
            Subgroup(label=place and labels[int(place)], **scores(own))
            for place, own in found.subgroups.items()
        ],
    )


def _all_scores(
    found: Evaluation,
    compared: Sequence[Loaded],
    why_null: Callable[[Evaluation], Iterator[Notice]],
    of_counts: bool,
) -> Json:
    times, baseline = found.times.tolist(), [None] * (len(found.comparisons) - len(compared))
    by_time = ("reference_brier", "observed_expected", "calibration_slope", "ici")
    is_resampled = bool(found.intervals)
    return {
        **_scores(found),
        **{name: _numbers(getattr(found, name)) for name in by_time},
        **{name: getattr(found, name) for name in ("n_rows", "n_subjects", "n_events", "n_scored")},
        "times": times,
        "reference_log_likelihood": number(found.reference_log_likelihood),
        "calibration": [
            _calibration(time, each, is_resampled, of_counts)
            for time, each in zip(times, found.calibration, strict=True)
        ],
        "net_benefit": [
            NetBenefit(
                time=time,
                thresholds=each.thresholds.tolist(),
                model=_numbers(each.model),
                treat_all=_numbers(each.treat_all),
                **_band(each, is_resampled),
            )
            for time, each in zip(times, found.net_benefit, strict=True)
        ],
        "time_intervals": [
            TimeIntervals(time=time, **_ends(each))
            for time, each in zip(times, found.time_intervals, strict=False)
        ]
        or None,
        "comparisons": [
            Comparison(
                **_scores(each),
                name=each.name,
                model=model and model.identity,
                differences=_intervals(each.differences),
                warnings=notices_in_unit(model.card.warnings, model.time_unit) if model else [],
            )
            for each, model in zip(found.comparisons, [*baseline, *compared], strict=True)
        ],
        "warnings": [
            *map(as_notice, found.warnings),
            *why_null(found),
        ],
    }


def _numbers(values: Floats) -> list[float | None]:
    return list(map(number, values.tolist()))


def _scores(found: Evaluation | engine.Comparison) -> Json:
    return {
        **{name: number(getattr(found, name)) for name in ScoreIntervals.model_fields},
        **{name: _numbers(getattr(found, name)) for name in ("brier", "auc", "ipa")},
        "intervals": _intervals(found.intervals),
        "log_likelihood": number(found.log_likelihood),
    }


def _ends(found: dict[str, engine.Interval]) -> dict[str, Interval]:
    return {k: Interval(lower=number(v.lower), upper=number(v.upper)) for k, v in found.items()}


def _intervals(found: dict[str, engine.Interval]) -> ScoreIntervals | None:
    return ScoreIntervals(**_ends(found)) if found else None


def _band(found: engine.CalibrationCurve | engine.NetBenefit, is_resampled: bool) -> Json:
    return {k: _numbers(getattr(found, k)) if is_resampled else None for k in ("lower", "upper")}


def _calibration(
    time: float, found: Calibration, is_resampled: bool, of_counts: bool
) -> CalibrationAtTime:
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
    if of_counts:
        counts = [CountGroup(**each.model_dump()) for each in groups]
        return CalibrationAtTime(time=time, groups=[], count_groups=counts)
    curve = None
    if found.curve and len(found.curve.predicted):
        predicted, observed = found.curve.predicted.tolist(), found.curve.observed.tolist()
        band = _band(found.curve, is_resampled)
        curve = CalibrationCurve(predicted=predicted, observed=observed, **band)
    return CalibrationAtTime(time=time, groups=groups, curve=curve)


def _why_any_null(
    no_splits: bool, data: SurvivalData, of_counts: bool, found: Evaluation
) -> Iterator[Notice]:
    if of_counts:
        message = (
            "Events repeat, so counts are judged, and the scores of chances are null. Each subject "
            "counts only for as long as it was watched."
        )
        yield Notice(code="counts_scored", message=message)
        why = "no subject is watched then, or the model expects no event"
        is_null = np.isnan(found.observed_expected)
        yield from _at(found, is_null, "undefined_observed_expected", "`observed_expected`", why)
        if np.isnan(found.skill):
            message = "`skill` is null: no subject is watched at a time that training reached."
            yield Notice(code="undefined_skill", message=message)
    elif data.time_lower is not None:
        message = (
            "Events lie in intervals, so `uno_c` is null, and `harrell_c` compares only those that "
            "do not overlap. A score at a time is null unless every row is known there."
        )
        yield Notice(code="intervals_scored", message=message)
    else:
        yield from _why_null(found, no_splits)
    yield from _why_more_null(found)


def _at(found: Evaluation, is_null: Bools, code: str, what: str, why: str) -> Iterator[Notice]:
    if is_null.any():
        times = quote_some(map(format_rounded, found.times[is_null])).replace("'", "")
        noun = "the times" if is_null.sum() > 1 else "the time"
        yield Notice(code=code, message=f"{what} is null at {noun} {times}: {why}.")


def _why_null(found: Evaluation, no_splits: bool) -> Iterator[Notice]:
    if no_splits:
        yield Notice(code="no_splits", message="C and the AUC are null: no tree has a split.")
    elif np.isnan(found.harrell_c):
        message = "C is null: no row outlasts an event. From an elapsed time or an `as_of`, only "
        message += "the events up to the last of `times` count."
        yield Notice(code="no_comparable_pairs", message=message)
    elif np.isnan(found.uno_c):
        message = "Uno's C is null: no event that a row outlasts comes before the last of `times`."
        yield Notice(code="undefined_uno_c", message=message)
    no_follow_up = "no row is followed through that time"
    yield from _at(found, np.isnan(found.brier), "undefined_brier", "The Brier score", no_follow_up)
    if np.isnan(found.integrated_brier):
        message = "The integrated Brier score is null: it needs a score at each time."
        yield Notice(code="undefined_integrated_brier", message=message)
    yield from _at(
        found,
        np.isnan(found.auc) & (not no_splits),
        "undefined_auc",
        "The AUC, like `ipa` and the smooth calibration,",
        f"no subject has the event by then, or all have, or {no_follow_up}",
    )
    is_unknown = np.array([np.isnan(each.observed).any() for each in found.calibration])
    what = "A risk group's observed survival"
    yield from _at(
        found, is_unknown, "undefined_calibration", what, "the group is not followed so long"
    )
    # Where the AUC is null, these are so for the reason that its warning gives.
    lacks_slope = np.isnan(found.calibration_slope) & ~np.isnan(found.auc)
    why = "the predicted risks are all alike, or part the events from the others without fail"
    yield from _at(found, lacks_slope, "undefined_calibration_slope", "The calibration slope", why)
    lacks_ratio = np.isnan(found.observed_expected) & ~np.isnan(found.brier)
    why = "the model predicts no risk by then"
    yield from _at(found, lacks_ratio, "undefined_observed_expected", "`observed_expected`", why)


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
