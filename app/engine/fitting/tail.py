"""Fitting a tail to the last two thirds of follow-up, from out-of-bag risks.

It is a Poisson regression on a table of rows by spans of time. Where the hazard is not smooth, as
with renewals, the spans scatter more than chance allows. The data then count for that much less
(Wedderburn, 1974), which pulls the shape towards a constant hazard and widens the intervals.
"""

import numpy as np

from ..base.arrays import Floats, Ints, effective_size, quantiles, slices
from ..model.estimates import Demand
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import competing_targets
from ..tails.tail import EARLY_SPANS, MOST_LOG_SHAPE, MOST_POWER, Tail, centred
from .thinning import Sketch, thinned

_LATE_SPANS, _LEAST_AT_RISK, _MOST_SUBJECTS = 16, 10, 4000
_PRIOR, _POWER_DEVIATION = np.array([0.0, 0.0, 1.0]), 0.5
# The prior of the log shape mixes two normals: late hazards are mostly level, but parts wear out.
_SHAPE_DEVIATIONS, _SHAPE_SHARES = (0.1, 0.8), np.array([0.7, 0.3])
_PRIOR_EVENTS, _FLOOR, _ENDS = 0.5, 0.02, np.array([0.002, 0.998])


def fit_tail(sketch: Sketch, outcomes: Outcomes, risks: Floats) -> Tail | None:
    """`risks` is [cause, row] and out of bag. None if no time passes in the data."""
    first, end = _window(outcomes)
    if not first < end:
        return None
    counted = np.flatnonzero(outcomes.weight > 0)
    picked, rows = counted, outcomes.take(counted)
    if len(counted) > _MOST_SUBJECTS:
        spells = len(counted) / rows.n_subjects
        picked, rows = thinned(rows, int(_MOST_SUBJECTS / min(spells, 4)))
        picked = counted[picked]
    risks = _as_if_followed(sketch, risks[:, picked], picked)
    exposure, shares = _table(rows, first, end, _step(outcomes.time))
    fits = []
    for risk, target in zip(risks, competing_targets(outcomes.n_causes), strict=True):
        is_case = target.is_case(rows)
        # The events carry the information, so their weights sum to their effective number.
        telling = rows.weight[is_case if is_case.any() else slice(None)]
        weight = (rows.weight / telling.sum() * effective_size(telling))[:, None]
        fits.append(_fit(risk, exposure * weight, shares * weight * is_case[:, None], first / end))
    return Tail(first, end, *map(np.array, zip(*fits, strict=True)))


def _window(outcomes: Outcomes) -> tuple[float, float]:
    """From when rows were followed, and until when enough of them were."""
    has_weight = outcomes.weight > 0
    first = float(np.broadcast_to(outcomes.entry.times, has_weight.shape)[has_weight].min().clip(0))
    times = outcomes.time[has_weight]
    rank = -min(_LEAST_AT_RISK, 1 + len(times) // 4)
    end = float(np.partition(times, rank)[rank])
    return first, end if end > first else float(times.max())


def _step(times: Floats) -> float:
    """The unit to which times are rounded, or a negligible one."""
    gaps = np.diff(np.unique(times))
    return float(np.partition(gaps, len(gaps) // 2)[len(gaps) // 2]) if len(gaps) else 0.0


def _as_if_followed(sketch: Sketch, risks: Floats, picked: Ints) -> Floats:
    """A row that no tree left out gets its risk from the trees that drew it."""
    model, rows = sketch.few.model, sketch.rows[picked]
    predictor = model.predictor(Demand(len(rows), np.zeros(0)))
    targets = competing_targets(len(risks)) if np.isnan(risks).any() else []
    for part in slices(len(rows), model.rows_at_once):
        footing = predictor(rows[part]).footing(targets, 1.0)
        if targets:
            risks[:, part] = np.where(np.isnan(risks[:, part]), footing.risk, risks[:, part])
        risks[:, part] /= footing.seen
    return risks


def _edges(first: float) -> Floats:
    """Of all spans, where the window ends at 1."""
    start = first + (1 - first) / 3
    early = np.linspace(first, start, EARLY_SPANS, endpoint=False)
    return np.append(early, np.linspace(start, 1, _LATE_SPANS + 1))


def _table(rows: Outcomes, first: float, end: float, step: float) -> tuple[Floats, Floats]:
    """[row, span] the time at risk, and the share of its event, which came within its last step."""
    edges = _edges(first / end)
    with np.errstate(over="ignore"):
        time = np.minimum(rows.time / end, 3)[:, None]
        entry = np.minimum(rows.entry.times.clip(0) / end, 3)[:, None]
    step_of_row = np.clip(time - entry, 1e-9, max(min(step / end, 1), 1e-9))
    so_far = np.clip(1 - (time - edges) / step_of_row, 0, 1)
    so_far[:, 0] = 0
    exposure = np.diff(
        edges.clip(entry, np.maximum(time - rows.event[:, None] * step_of_row / 2, entry))
    )
    return exposure, np.diff(so_far)


def _fit(risk: Floats, exposure: Floats, events: Floats, first: float) -> tuple[Floats, ...]:
    """The arrays of a `Tail` for one cause. `exposure` and `events` are [row, span]."""
    late, edges = slice(EARLY_SPANS, None), _edges(first)
    floor = max(_FLOOR * float(risk.mean()), 1e-300)
    log_risk, watched = np.log(risk + floor), exposure[:, late].sum(axis=1) + 1e-12
    least, most = quantiles(log_risk, _ENDS, np.ones(len(risk)))
    centre = np.clip(np.average(log_risk.clip(least, most), weights=watched), least, most)
    scales = np.array([floor, least, centre, most])
    (z,) = centred(risk, scales[None])
    regression = _Regression(z, exposure[:, late], events[:, late], edges[late])
    found, covariance = regression.posterior()
    at_risk = np.exp(found[2] * z) @ exposure[:, :EARLY_SPANS]
    seen = events[:, :EARLY_SPANS].sum(axis=0)
    usual = (seen.sum() + _PRIOR_EVENTS) / (at_risk.sum() + 1e-12)
    early = (seen + _PRIOR_EVENTS) / (at_risk + _PRIOR_EVENTS / usual)
    return found, covariance, scales, early


class _Regression:
    """Its coefficients are the level, the log of the shape, and the power."""

    def __init__(self, z: Floats, exposure: Floats, events: Floats, edges: Floats) -> None:
        self._z, self._exposure = z, exposure
        self._log_time = np.log((edges[1:] + edges[:-1]) / 2)
        self._seen, self._seen_z = events.sum(axis=0), z @ events.sum(axis=1)

    def _expected(self, found: Floats) -> Floats:
        """[3, span] the sums of 1, z and z² over the events. The level is set to its best."""
        ratios = np.exp(found[2] * self._z)
        sums = np.array([ratios, ratios * self._z, ratios * self._z**2]) @ self._exposure
        sums *= np.exp((np.exp(found[1]) - 1) * self._log_time)
        count = max(self._seen.sum(), _PRIOR_EVENTS)
        found[0] = np.clip(np.log(count / max(sums[0].sum(), 1e-30)), -50, 50)
        expected: Floats = sums * np.exp(found[0])
        return expected

    def posterior(self) -> tuple[Floats, Floats]:
        """The mean and the covariance. Each prior counts by its evidence (Dickey, 1971)."""
        start, _ = self._solve(_SHAPE_DEVIATIONS[-1], 1.0, _PRIOR)
        dispersion = self._dispersion(start)
        fits = [self._solve(each, dispersion, start) for each in _SHAPE_DEVIATIONS]
        modes, covariances = map(np.array, zip(*fits, strict=True))
        variance = covariances[:, 1, 1]
        evidence = modes[:, 1] ** 2 / variance / 2 + np.log(np.sqrt(variance) / _SHAPE_DEVIATIONS)
        weights = _SHAPE_SHARES * np.exp(evidence - evidence.max())
        weights /= weights.sum()
        found = weights @ modes
        between = (modes - found).T * weights @ (modes - found)
        self._expected(found)
        return found, np.tensordot(weights, covariances, 1) + between

    def _solve(self, deviation: float, dispersion: float, start: Floats) -> tuple[Floats, Floats]:
        """By Fisher's scoring, under a normal prior of the log shape with this `deviation`."""
        found, prior = start.copy(), np.array([0, dispersion / deviation**2, _POWER_DEVIATION**-2])
        low, high = [-np.inf, -MOST_LOG_SHAPE, 0], [np.inf, MOST_LOG_SHAPE, MOST_POWER]
        for _ in range(30):
            expected, of_z, of_squares = self._expected(found)
            terms = np.array([np.ones(len(expected)), np.exp(found[1]) * self._log_time])
            information = np.diag(prior + np.array([1e-2, 0, of_squares.sum()]))
            information[:2, :2] += terms * expected @ terms.T
            information[2, :2] = information[:2, 2] = terms @ of_z
            real = self._seen.sum() / max(expected.sum(), 1e-30)  # less than 1 if there are none
            short = np.append(
                terms @ (self._seen - real * expected), self._seen_z - real * of_z.sum()
            )
            step = np.linalg.solve(information, short - prior * (found - _PRIOR))
            moved = (found + step / max(2 * np.abs(step[1:]).max(), 1)).clip(low, high)
            found, change = moved, np.abs(moved - found)[1:].max()
            if change < 1e-3:
                break
        self._expected(found)
        scale = np.sqrt([dispersion, dispersion, 1])
        return found, np.linalg.inv(information) * scale * scale[:, None]

    def _dispersion(self, found: Floats) -> float:
        """Pearson's, over the spans. One event is added to what each expects, which may be few."""
        expected = self._expected(found)[0]
        statistic = ((self._seen - expected) ** 2 / (expected + 1)).sum()
        return float(np.clip(statistic / (len(expected) - 2), 1, 1000))
