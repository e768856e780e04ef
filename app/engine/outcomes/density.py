"""A smooth estimate of when events fall, from intervals alone, by which to place them within.

It takes Turnbull's steps from a Weibull fit, on a fine grid. So it follows the data wherever they
tell two times apart, and keeps the Weibull shape between inspections.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, quantiles, time_within
from .outcomes import Outcomes
from .turnbull import distinct_bounds

_CELLS, _MOST_BOUNDS, _TURNS, _ROWS_FITTED = 200, 100, 40, 2000


@dataclass(frozen=True)
class Density:
    knots: Floats
    shares: Floats  # [knot] of all rows, that have had the event by then. They rise strictly.

    @classmethod
    def of(cls, rows: Outcomes) -> "Density":
        lower, upper, weight = distinct_bounds(rows)
        bounds = np.unique(np.concatenate((lower.clip(0), upper[np.isfinite(upper)])))
        end, bounds = bounds[-1], bounds[:: len(bounds) // _MOST_BOUNDS + 1]
        knots = np.union1d(bounds / end, np.linspace(0, 1, _CELLS))
        knots = np.append(knots[np.append(True, np.diff(knots) > 1e-6)][:-1], [1, 2])
        upper = np.minimum(upper / end, 2)
        lower = np.minimum(lower / end, upper - 1e-7).clip(0)  # an exact time is a short interval
        upper = np.maximum(upper, 1e-7)
        shares = np.append(_weibull(lower, upper, weight, knots[:-1]), 1)
        mass, widths = np.diff(shares) + 1e-6, np.diff(knots)
        for _ in range(_TURNS):
            shares = np.append(0, mass.cumsum())
            share = weight / np.maximum(
                np.diff(np.interp([lower, upper], knots, shares), axis=0)[0], 1e-300
            )
            covered = time_within(knots, upper, share) - time_within(knots, lower, share)
            mass = mass * np.maximum(covered, 0) / widths + 1e-9
        return cls(knots[:-1] * end, np.append(0, mass.cumsum())[:-1] / mass.sum())

    def at(self, times: Floats) -> Floats:
        return np.interp(times, self.knots, self.shares)

    def placed(self, rows: Outcomes, positions: Floats) -> Floats:
        """[row, k] the times with these shares [row, k] of each interval's chance before them."""
        assert rows.lower is not None
        lower, upper = rows.lower[:, None], rows.time[:, None]
        shares = self.at(lower) + positions * (self.at(upper) - self.at(lower))
        times: Floats = np.interp(shares, self.shares, self.knots)
        return times.clip(np.nextafter(lower, upper), upper)

    def positions(self, rows: Outcomes, times: Floats) -> Floats:
        """[row] the inverse of `placed`."""
        assert rows.lower is not None
        start, end = self.at(rows.lower), self.at(rows.time)
        found: Floats = (self.at(times) - start) / np.where(end > start, end - start, 1)
        return found


def _weibull(lower: Floats, upper: Floats, weight: Floats, knots: Floats) -> Floats:
    """Its distribution function at the knots. The grid of a search narrows about the best fit."""
    if len(lower) > _ROWS_FITTED:
        picked = quantiles(
            np.arange(len(lower)), (np.arange(_ROWS_FITTED) + 0.5) / _ROWS_FITTED, weight
        )
        lower, upper, weight = lower[picked], upper[picked], np.ones(_ROWS_FITTED)
    best, reach, steps = np.zeros(2), np.array([8.0, 2.0]), np.linspace(-1, 1, 9)
    for _ in range(6):
        level, shape = np.exp(np.meshgrid(*(best[:, None] + reach[:, None] * steps))).reshape(
            2, -1, 1
        )
        before, after = (
            level * lower**shape,
            np.where(upper > 1, np.inf, level * upper.clip(max=1) ** shape),
        )
        logs = np.log(-np.expm1(before - after) + 1e-300) - before
        # A weak prior settles a shape that the data leave open.
        k = int((logs @ weight / weight.sum() - 1e-3 * np.log(shape[:, 0]) ** 2).argmax())
        best, reach = np.log([level[k, 0], shape[k, 0]]), reach / 2.5
    found: Floats = -np.expm1(-np.exp(best[0]) * knots ** np.exp(best[1]))
    return found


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
