"""Fitting the level and the spread of a model's hazards to rows that it has not seen.

It is a Poisson regression of the events on the log risk, whose offset is the events expected.
That needs no censoring weights, and holds with delayed entry and for each cause.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size, quantiles
from ..base.errors import require
from ..base.runner import Runner
from ..censoring.inspections import is_straddled
from ..cox.by_cause import of_cause
from ..data.rows import SurvivalData
from ..forest.calibrator import LEAST_SLOPE, MOST_LEVEL, MOST_SLOPE, Calibrator
from ..forest.forest import Forest
from ..model.calibrated import Causes, Multiplier, targets_of
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .exposure import Beyond, Exposures, exposures
from .thinning import thinned

_MOST_SUBJECTS = 10_000  # of each kind of end
_SLOPE_PRIOR, _LEVEL_PRIOR = 0.2, 1.0  # standard deviations, about no correction
_MOST_TURNS = 40
_FLOOR, _ENDS = 0.02, np.array([0.002, 0.998])
LEAST_EVENTS_TO_RECALIBRATE = 5


@dataclass(frozen=True)
class Regression:
    multiplier: Multiplier
    covariance: Floats  # of the level and the slope
    spread: float  # the standard deviation of the log risk


def regress(
    found: Exposures, rows: Outcomes, targets: Sequence[Target], has_slope: bool = True
) -> list[Regression]:
    """For each of the competing targets.

    Where times tie, an event came somewhere within its step. The part that it lived through
    follows from the fitted hazards, so the two are worked out in turn (Dempster et al., 1977).
    """
    factors, is_case = np.ones(found.risk.shape), np.array([k.is_case(rows) for k in targets])
    last_step = found.last_steps.sum(axis=0)
    for _ in range(_MOST_TURNS):
        each = zip(found.risk, found.expected(factors, is_case), targets, strict=True)
        fits = [_poisson(risk, own, rows, target, has_slope) for risk, own, target in each]
        before = factors
        factors = np.array([fit.multiplier(r) for fit, r in zip(fits, found.risk, strict=True)])
        if np.average((np.abs(factors - before) * last_step).sum(0), 0, rows.weight) < 1e-3:
            break
    return fits


def _poisson(
    risk: Floats, expected: Floats, rows: Outcomes, target: Target, has_slope: bool
) -> Regression:
    """Where no event is expected, it changes nothing."""
    if not expected.any():
        return Regression(Multiplier(0.0, 1.0, 1.0, 0.0, 0.0, 0.0), np.zeros((2, 2)), 0.0)
    seen, median = target.is_case(rows), float(quantiles(risk, np.array([0.5]), rows.weight)[0])
    floor = max(_FLOOR * median, 1e-4 * float(risk.mean())) or 1.0
    # The events carry the information, so their weights sum to their effective number.
    telling = rows.weight[seen if seen.any() else slice(None)]
    weight = rows.weight / telling.sum() * effective_size(telling)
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
    forest: Forest,
    rows: Rows,
    outcomes: Outcomes,
    has_slope: bool,
    runner: Runner,
    beyond: Beyond | None = None,
) -> list[Regression]:
    counted = np.flatnonzero(forest.model.answers(rows) & (outcomes.weight > 0))
    picked, own = thinned(outcomes.take(counted), _MOST_SUBJECTS)
    causes = Causes.of(forest.timeline, forest.has_entry)
    found = exposures(forest.model, rows[counted[picked]], own, causes, runner, beyond)
    return regress(found, own, targets_of(causes), has_slope)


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
    """Return the forest with its hazards adjusted to other rows.

    That adapts it to a new site or a later year. Those rows count as training rows from then on, so
    evaluate the result on yet other rows.

    Args:
        forest: The model.
        data: The other rows. They need at least 5 events.
        slope: Whether to fit the spread of the risks too, and not only their level.
        runner: Where the work runs.
    """
    require(
        data.causes == forest.causes or not forest.causes, "The data needs the forest's causes."
    )
    outcomes = _as_known_to(forest, data)
    require(
        np.count_nonzero(outcomes.event) >= LEAST_EVENTS_TO_RECALIBRATE,
        f"Recalibration needs at least {LEAST_EVENTS_TO_RECALIBRATE} events.",
    )
    require(data.recurrent == forest.is_recurrent, "Events must repeat in both, or in neither.")
    require(forest.scaled, "Unscaled weights give no probabilities to recalibrate.")
    require(
        events_to_recalibrate(forest, data),
        "Every event comes after the forest's follow-up. Check the time's unit.",
    )
    outcomes, beyond = _within_follow_up(outcomes, forest)
    rows = Rows(data.x_for(forest.features))
    found = _regressions(forest, rows, outcomes, slope, runner or Runner(), beyond)
    variances = (each.covariance[0, 0] + each.covariance[1, 1] * each.spread**2 for each in found)
    layer = Calibrator(tuple(each.multiplier for each in found), True, tuple(map(float, variances)))
    record = forest.record and {**forest.record, "scores": None}
    return replace(forest.within(layer), record=record)


def events_to_recalibrate(forest: Forest, data: SurvivalData) -> int:
    """How many of the data's events the forest knows of, and expects within its follow-up."""
    outcomes = _as_known_to(forest, data)
    return int(np.count_nonzero(outcomes.event & (outcomes.time <= forest.timeline.last_time)))


def _as_known_to(forest: Forest, data: SurvivalData) -> Outcomes:
    """A terminal event that the forest does not know only ends the watch."""
    return of_cause(data.outcomes, 0) if data.recurrent and not forest.causes else data.outcomes


def _within_follow_up(rows: Outcomes, forest: Forest) -> tuple[Outcomes, Beyond | None]:
    """A model expects no event past its follow-up, so those there say nothing about its level.

    To cut an interval would drop its event and keep its survivors. So inspected rows stay up to
    the first time that lies in no interval, and the tail leads there.
    """
    end = forest.timeline.last_time
    if rows.lower is None:
        return _events_up_to(rows, end), None
    later = np.union1d(end, rows.time[rows.time > end])
    stop = later[~is_straddled(rows, later)][0]
    require(
        stop == end or forest.tail,
        "Some intervals reach past the follow-up of the forest, which has no tail. Train it again.",
    )
    time, lower = rows.time.clip(max=stop), rows.lower.clip(max=stop)
    own = replace(_events_up_to(rows, stop), time=time, lower=lower)
    return own, Beyond(forest.tail, end) if forest.tail and stop > end else None


def _events_up_to(rows: Outcomes, end: float) -> Outcomes:
    event = rows.event & (rows.time <= end)
    cause = None if rows.cause is None else np.where(event, rows.cause, -1)
    return replace(rows, event=event, cause=cause)
