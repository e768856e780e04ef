"""Fitting the level and the spread of a model's hazards to rows that it has not seen.

It is a Poisson regression of the events on the log risk, whose offset is the events expected.
That needs no censoring weights, and holds with delayed entry and for each cause.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size, quantiles
from ..base.errors import require
from ..base.runner import Runner
from ..data.rows import SurvivalData
from ..forest.calibrator import LEAST_SLOPE, MOST_LEVEL, MOST_SLOPE, Calibrator
from ..forest.forest import Forest
from ..model.calibrated import Causes, Multiplier, targets_of
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .exposure import exposures
from .thinning import thinned

_MOST_SUBJECTS = 10_000  # of each kind of end
_SLOPE_PRIOR, _LEVEL_PRIOR = 0.2, 2.0  # standard deviations, about no correction
_FLOOR, _ENDS = 0.02, np.array([0.002, 0.998])
LEAST_EVENTS_TO_RECALIBRATE = 5


@dataclass(frozen=True)
class Regression:
    multiplier: Multiplier
    covariance: Floats  # of the level and the slope
    spread: float  # the standard deviation of the log risk


def regress(
    risk: Floats, expected: Floats, rows: Outcomes, target: Target, has_slope: bool = True
) -> Regression:
    """With no event, or none expected, it changes nothing."""
    seen = target.is_case(rows)
    floor = max(
        _FLOOR * float(quantiles(risk, np.array([0.5]), rows.weight)[0]), 1e-4 * risk.mean()
    )
    if not (seen.any() and expected.any() and floor > 0):
        return Regression(
            Multiplier(0, 1, 1, 0, 0, 0), np.diag([_LEVEL_PRIOR, _SLOPE_PRIOR]) ** 2, 0
        )
    # The events carry the information, so their weights sum to their effective number.
    weight = rows.weight / rows.weight[seen].sum() * effective_size(rows.weight[seen])
    z = np.log(risk + floor)
    least, most = quantiles(z, _ENDS, weight * (1 + expected / expected.mean())).tolist()
    centre = float(np.clip(np.average(z.clip(least, most), weights=weight * expected), least, most))
    terms = np.array([np.ones(len(z)), (z.clip(least, most) - centre) * has_slope])
    prior, found = np.diag([_LEVEL_PRIOR**-2, _SLOPE_PRIOR**-2]), np.zeros(2)
    for _ in range(60):
        fitted = expected * np.exp(found @ terms)
        information = terms * (weight * fitted) @ terms.T + prior
        step = np.linalg.solve(information, terms @ (weight * (seen - fitted)) - prior @ found)
        found += step / max(2 * np.abs(step).max(), 1)
        if np.abs(step).max() < 1e-9:
            break
    scores = np.array([np.bincount(rows.units[0], t * weight * (seen - fitted)) for t in terms])
    inverse = np.linalg.inv(information)
    robust = inverse @ (scores @ scores.T) @ inverse
    level, slope = np.clip(
        (found[0], 1 + found[1]), [-MOST_LEVEL, LEAST_SLOPE], [MOST_LEVEL, MOST_SLOPE]
    )
    return Regression(
        Multiplier(float(level), float(slope), floor, least, centre, most),
        robust if robust[1, 1] > inverse[1, 1] else inverse,
        float(np.sqrt(np.average(terms[1] ** 2, weights=weight))),
    )


def _regressions(
    forest: Forest, rows: Rows, outcomes: Outcomes, has_slope: bool, runner: Runner
) -> list[Regression]:
    counted = np.flatnonzero(forest.model.answers(rows) & (outcomes.weight > 0))
    picked, own = thinned(outcomes.take(counted), _MOST_SUBJECTS)
    causes = Causes.of(forest.timeline, forest.has_entry)
    found = exposures(forest.model, rows[counted[picked]], own, causes, runner)
    return [
        regress(risk, expected, own, target, has_slope)
        for risk, expected, target in zip(
            found.risk, found.expected, targets_of(causes), strict=True
        )
    ]


def uncalibrated(forest: Forest) -> Forest:
    others = tuple(each for each in forest.layers if not isinstance(each, Calibrator))
    return replace(forest, layers=others) if len(others) < len(forest.layers) else forest


def calibrated(plain: Forest, in_bag: Ints, data: SurvivalData, runner: Runner) -> Forest:
    """Calibrated out of bag."""
    rows = plain.held_out(in_bag, data)
    require(
        data.outcomes.event[plain.model.answers(rows)].any(),
        "calibrate needs events that are out of bag. Use more trees, or another sampling.",
    )
    found = _regressions(plain, rows, data.outcomes, plain.ranks_rows, runner)
    return plain.within(Calibrator(tuple(each.multiplier for each in found)))


def recalibrate(
    forest: Forest, data: SurvivalData, slope: bool = False, runner: Runner | None = None
) -> Forest:
    """The forest with the level of its hazards fitted to other rows, and with `slope` their spread.

    That adapts it to a new site or a later year. The rows count as training rows from then on.
    """
    require(
        data.causes == forest.causes or not forest.causes, "The data needs the forest's causes."
    )
    require(
        np.count_nonzero(data.outcomes.event) >= LEAST_EVENTS_TO_RECALIBRATE,
        f"Recalibration needs at least {LEAST_EVENTS_TO_RECALIBRATE} events.",
    )
    require(forest.scaled, "Unscaled weights give no probabilities to recalibrate.")
    outcomes = _within_follow_up(data.outcomes, forest.timeline.last_time)
    require(
        outcomes.event.any(),
        "Every event comes after the forest's follow-up. Check the time's unit.",
    )
    rows = Rows(data.x_for(forest.features))
    found = _regressions(forest, rows, outcomes, slope, runner or Runner())
    variances = (each.covariance[0, 0] + each.covariance[1, 1] * each.spread**2 for each in found)
    layer = Calibrator(tuple(each.multiplier for each in found), True, tuple(map(float, variances)))
    record = forest.record and {**forest.record, "scores": None}
    return replace(forest.within(layer), record=record)


def _within_follow_up(rows: Outcomes, end: float) -> Outcomes:
    """A model expects no event past its follow-up, so those there say nothing about its level."""
    event = rows.event & (rows.time <= end)
    cause = None if rows.cause is None else np.where(event, rows.cause, -1)
    return replace(rows, event=event, cause=cause)
