"""A smooth estimate of when events fall, from intervals alone, by which to place them within.

Hazards are proportional, by scores of the rows' risks. Without those, rows that are inspected early
because they are at risk would speak for all. It takes steps of EM from a Weibull regression, on a
fine grid. So it follows the data wherever they tell two times apart, and keeps the Weibull shape
between inspections.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, time_within
from .outcomes import Outcomes
from .weibull import Weibull, over_growth

_CELLS, _MOST_BOUNDS, _TURNS = 200, 100, 40
_PENALTY, _MOST_LOG_RATIO, _MOST_STEP = 1.0, 15, 1e3


@dataclass(frozen=True)
class _Scores:
    values: Floats  # [score, row]
    curvature: Floats

    def log_risks(self, coefficients: Floats) -> Floats:
        return coefficients @ self.values

    def gradient(self, slopes: Floats) -> Floats:
        return slopes @ self.values.T


@dataclass(frozen=True)
class Density:
    knots: Floats
    hazard: Floats  # [knot] cumulative. It rises strictly.
    ratios: Floats  # [row] of each row's hazard to that one

    @classmethod
    def of(cls, rows: Outcomes, scores: Floats) -> "Density":
        """`scores` [score, row] are like log hazard ratios, and not fitted to their own rows."""
        counts = rows.weight > 0
        own = Weibull.of(rows.take(counts))
        scores = scores - (scores @ rows.weight / rows.weight.sum())[:, None]
        columns = _Scores(scores[:, counts], scores[:, counts] ** 2 @ own.of_events)
        fit = own.solve(columns, _PENALTY, own.start(columns), np.ones(1))
        bounds = np.unique(np.concatenate((own.lower, own.upper)).round(6))
        knots = np.union1d(bounds[:: len(bounds) // _MOST_BOUNDS + 1], np.linspace(0, 1, _CELLS))
        steps = np.diff(np.append(0, own.hazard(fit, knots[1:])))
        steps, slopes = _improved(own, columns.values, knots, steps, fit[0, 2:])
        return cls(knots * own.end, np.append(0, steps.cumsum()), _ratios(slopes, scores))

    def placed(self, rows: Outcomes, positions: Floats) -> Floats:
        """[row, k] the times with these shares [row, k] of each interval's chance before them."""
        assert rows.lower is not None
        lower, upper, ratios = rows.lower[:, None], rows.time[:, None], self.ratios[:, None]
        chance = self._chance(rows, rows.time)[:, None] * positions
        further = -np.log1p(-chance.clip(max=1 - 1e-15)) / ratios
        times: Floats = np.interp(self._at(lower) + further, self.hazard, self.knots)
        return times.clip(np.nextafter(lower, upper), upper)

    def positions(self, rows: Outcomes, times: Floats) -> Floats:
        """[row] the inverse of `placed`."""
        whole = self._chance(rows, rows.time)
        found: Floats = self._chance(rows, times) / np.where(whole > 0, whole, 1)
        return found

    def drawn(self, rows: Outcomes, seed: int = 0) -> Floats:
        """[row] a time in each interval."""
        return self.placed(rows, evenly(rows, self.ratios, seed)[:, None])[:, 0]

    def likelihoods(self, rows: Outcomes) -> Floats:
        """[row] the chance of its interval, or of lasting until it is censored."""
        reached = np.exp(-self.ratios * self._at(rows.last_event_free))
        found: Floats = reached * np.where(rows.event, self._chance(rows, rows.time), 1)
        return found

    def _at(self, times: Floats) -> Floats:
        return np.interp(times, self.knots, self.hazard)

    def _chance(self, rows: Outcomes, times: Floats) -> Floats:
        """[row] of the event by then, for a row that reaches its interval."""
        assert rows.lower is not None
        found: Floats = -np.expm1(self.ratios * (self._at(rows.lower) - self._at(times)))
        return found


def _ratios(slopes: Floats, scores: Floats) -> Floats:
    found: Floats = np.exp((slopes @ scores).clip(-_MOST_LOG_RATIO, _MOST_LOG_RATIO))
    return found


def _improved(
    own: Weibull, scores: Floats, knots: Floats, steps: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """The hazard in each cell takes steps of EM, and the scores' slopes take Newton's."""
    least = 1e-6 * np.diff(knots)
    steps = steps.clip(least, _MOST_STEP)
    for _ in range(_TURNS):
        ratios, hazard = _ratios(slopes, scores), np.append(0, steps.cumsum())
        before, after = ratios * np.interp([own.lower, own.upper], knots, hazard)
        within = np.maximum(after - before, 1e-14)
        share = own.of_events * ratios / -np.expm1(-within)
        seen = time_within(knots, own.upper, share) - time_within(knots, own.lower, share)
        exposed = time_within(knots, own.upper, own.weight * ratios)
        steps = (steps * seen / np.maximum(exposed, 1e-300)).clip(least, _MOST_STEP)
        lived, failed = own.weight * before, over_growth(within)
        bend = lived + own.of_events * failed * (within + failed - 1)
        step = np.linalg.solve(
            scores * bend @ scores.T + _PENALTY * np.eye(len(slopes)),
            scores @ (own.of_events * failed - lived) - _PENALTY * slopes,
        )
        slopes = slopes + step / max(2, 4 * np.abs(step).sum())
    return steps, slopes


def evenly(rows: Outcomes, risk: Floats, seed: int) -> Floats:
    """[row] uniform draws, which are spread evenly over the rows of one interval and like risk.

    That takes most of the noise out of one draw.
    """
    rng, ranks = np.random.default_rng((seed, 9)), np.empty(len(risk))
    ranks[np.lexsort((rng.random(len(risk)), risk, rows.time, rows.last_event_free))] = np.arange(
        len(risk)
    )
    found: Floats = (rng.random() + ranks * (np.sqrt(5) - 1) / 2) % 1
    return found
