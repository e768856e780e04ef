"""A smooth estimate of when events fall, from intervals alone, by which to place them within.

Hazards are proportional, by scores of the rows' risks. Without those, rows that are inspected early
because they are at risk would speak for all. It takes steps of EM from a Weibull regression, on a
fine grid. So it follows the data wherever they tell two times apart, and keeps the Weibull shape
between inspections.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from .competing import PARTS, Shares
from .hazard_fit import HazardFit, ratios_of
from .outcomes import Outcomes
from .weibull import Weibull

_CELLS, _MOST_BOUNDS = 200, 100


@dataclass(frozen=True)
class Density:
    """Of any event. It answers for the rows to which it was fitted."""

    knots: Floats
    hazard: Floats  # [knot] cumulative. It rises strictly.
    ratios: Floats  # [row] of each row's hazard to that one

    @staticmethod
    def of(rows: Outcomes, scores: Floats) -> "Density":
        """`scores` [score, row] are like log hazard ratios, and not fitted to their own rows."""
        counts = rows.weight > 0
        own = Weibull.of(rows.take(counts))
        scores = scores - (scores @ rows.weight / rows.weight.sum())[:, None]
        bounds = np.unique(np.concatenate((own.lower, own.upper)).round(6))
        knots = np.union1d(bounds[:: len(bounds) // _MOST_BOUNDS + 1], np.linspace(0, 1, _CELLS))
        fit = HazardFit.start(own, scores[:, counts], knots).improved(own, scores[:, counts], knots)
        parts = knots * own.end, np.append(0, fit.steps.cumsum()), ratios_of(fit.slopes, scores)
        whole = Density(*parts)
        if not rows.n_causes:
            return whole
        edges = whole.placed(rows, np.linspace(0, 1, PARTS + 1))
        return _GivenCause(*parts, Shares.of(rows, scores, knots, edges))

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
        """[row] the chance of its interval, or of lasting until it is censored, given its entry."""
        lived = self._at(rows.last_event_free) - self._at(rows.entry.times)
        chance = np.where(rows.event, self._chance(rows, rows.time), 1)
        found: Floats = np.exp(-self.ratios * lived) * chance
        return found

    def _at(self, times: Floats) -> Floats:
        return np.interp(times, self.knots, self.hazard)

    def _chance(self, rows: Outcomes, times: Floats) -> Floats:
        """[row] of the event by then, for a row that reaches its interval."""
        assert rows.lower is not None
        found: Floats = -np.expm1(self.ratios * (self._at(rows.lower) - self._at(times)))
        return found


@dataclass(frozen=True)
class _GivenCause(Density):
    """It cuts each interval into parts of equal chance, and weighs them by the row's own cause."""

    shares: Shares

    def placed(self, rows: Outcomes, positions: Floats) -> Floats:
        return super().placed(rows, positions_among(self.shares.within, positions))

    def positions(self, rows: Outcomes, times: Floats) -> Floats:
        passed = (PARTS * super().positions(rows, times)[:, None] - np.arange(PARTS)).clip(0, 1)
        found: Floats = (passed * self.shares.within).sum(axis=1)
        return found

    def likelihoods(self, rows: Outcomes) -> Floats:
        return self.shares.likelihoods


def positions_among(shares: Floats, wanted: Floats) -> Floats:
    """[row, k] how far along equal parts, with these `shares` [row, part], the `wanted` lie."""
    before = shares.cumsum(axis=1) - shares
    passed = (
        ((wanted - before[:, [k]]) / shares[:, [k]]).clip(0, 1) for k in range(shares.shape[1])
    )
    found: Floats = sum(passed, np.zeros(1)) / shares.shape[1]
    return found


def evenly(rows: Outcomes, risk: Floats, seed: int) -> Floats:
    """[row] uniform draws, which are spread evenly over the rows of one interval, cause and risk.

    That takes most of the noise out of one draw.
    """
    rng, ranks = np.random.default_rng((seed, 9)), np.empty(len(risk))
    kinds = () if rows.cause is None else (rows.cause,)
    order = np.lexsort((rng.random(len(risk)), risk, rows.time, rows.last_event_free, *kinds))
    ranks[order] = np.arange(len(risk))
    found: Floats = (rng.random() + ranks * (np.sqrt(5) - 1) / 2) % 1
    return found
