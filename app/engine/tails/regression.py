"""A Poisson regression of late events on time and on risk, in a table of rows by spans of time.

Where the hazard is not smooth, as with renewals, the spans scatter more than chance allows. The
data then count for that much less (Wedderburn, 1974), which pulls the shape towards a constant
hazard and widens the intervals.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats
from ..outcomes.outcomes import Outcomes
from .tail import MOST_LOG_SHAPE, MOST_POWER

PRIOR_EVENTS, SHAPE_DEVIATION = 0.5, 0.5
_PRIOR, _POWER_DEVIATION = np.array([0.0, 0.0, 1.0]), 0.5


@dataclass(frozen=True)
class LateTable:
    """Arrays are [row, span]. Times are shares of the last edge."""

    edges: Floats
    exposure: Floats  # the time at risk
    shares: Floats  # of the row's event, which came at some time within its last step

    @classmethod
    def of(cls, rows: Outcomes, edges: Floats, end: float, step: float) -> "LateTable":
        """`step` is the unit to which times are rounded."""
        with np.errstate(over="ignore"):
            entry, time = (np.clip(k / end, 0, 3)[:, None] for k in (rows.entry.times, rows.time))
        last_step = np.clip(time - entry, 1e-9, max(min(step / end, 1), 1e-9))
        until = np.maximum(time - rows.ends_curve[:, None] * last_step / 2, entry)
        so_far = np.clip(1 - (time - edges) / last_step, 0, 1)
        return cls(edges, np.diff(edges.clip(entry, until)), np.diff(so_far))


class Regression:
    """Its coefficients are the level, the log of the shape, and the power."""

    def __init__(
        self, z: Floats, table: LateTable, weight: Floats, seen: Floats, timed: Floats
    ) -> None:
        """`seen` [row] is the weight of its event, and `weight` that of its time at risk.

        Only the `timed` ones among the events tell the shape.
        """
        self._z, self._exposure = z, table.exposure * weight[:, None]
        self._log_time = np.log((table.edges[1:] + table.edges[:-1]) / 2)
        self._count, self._seen_z = ((each @ table.shares).sum() for each in (seen, z * seen))
        self._timed = timed @ table.shares
        self._thinning = (self._count + 1) / (self._timed.sum() + 1)

    def _expected(self, found: Floats) -> Floats:
        """[3, span] the sums of 1, z and z² over the events. The level is set to its best."""
        ratios = np.exp(found[2] * self._z)
        sums = np.array([ratios, ratios * self._z, ratios * self._z**2]) @ self._exposure
        sums *= np.exp((np.exp(found[1]) - 1) * self._log_time)
        count = max(self._count, PRIOR_EVENTS)
        found[0] = np.clip(np.log(count / max(sums[0].sum(), 1e-30)), -50, 50)
        expected: Floats = sums * np.exp(found[0])
        return expected

    def of_rows(self, found: Floats) -> Floats:
        """[row] the events that these coefficients expect."""
        rates = np.exp(found[0] + (np.exp(found[1]) - 1) * self._log_time)
        expected: Floats = self._exposure @ rates * np.exp(found[2] * self._z)
        return expected

    def posterior(self) -> tuple[Floats, Floats]:
        """The mode, and the covariance."""
        start, _ = self._solve(1.0, _PRIOR)
        return self._solve(self._dispersion(start), start)

    def _solve(self, dispersion: float, start: Floats) -> tuple[Floats, Floats]:
        """By Fisher's scoring."""
        found = start.copy()
        prior = np.array([0, dispersion / SHAPE_DEVIATION**2, _POWER_DEVIATION**-2])
        low, high = [-np.inf, -MOST_LOG_SHAPE, 0], [np.inf, MOST_LOG_SHAPE, MOST_POWER]
        for _ in range(30):
            expected, of_z, of_squares = self._expected(found)
            terms = np.array([np.ones(len(expected)), np.exp(found[1]) * self._log_time])
            information = np.diag(prior + np.array([1e-2, 0, of_squares.sum()]))
            information[:2, :2] += terms * expected @ terms.T
            information[2, :2] = information[:2, 2] = terms @ of_z
            shares, of_z = (each / max(expected.sum(), 1e-30) for each in (expected, of_z))
            of_shape = terms[1] @ (self._timed - self._timed.sum() * shares) * self._thinning
            short = np.array([0, of_shape, self._seen_z - self._count * of_z.sum()])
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
        expected = self._expected(found)[0] / self._thinning
        statistic = ((self._timed - expected) ** 2 / (expected + 1)).sum()
        return float(np.clip(statistic / (len(expected) - 2), 1, 1000) * self._thinning)
