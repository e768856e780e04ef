"""Pointwise limits of served curves."""

import numpy as np

from ..base.arrays import Floats
from ..curves.curves import Curves
from ..curves.readable import Readable
from ..curves.time_grid import at_bins
from .scales import Scale
from .spread import Spread

_SIGNS = np.array([-1.0, 1.0])[:, None, None]
_EVENTS_UNSEEN = 3  # so many might have been expected where none came


def risk_limits(risk: Floats, deviation: Floats, least: Floats, scale: Scale) -> Floats:
    """[2, row, span] the lower and the upper limit of a risk. Neither falls with time."""
    hazard = scale.hazard(risk, least / 10) + least
    lower, upper = scale.value(hazard * np.exp(_SIGNS * deviation) - least)
    lower = np.fmin.accumulate(np.minimum(lower, risk)[:, ::-1], axis=1)[:, ::-1]
    return np.array([lower.clip(0), np.maximum.accumulate(np.maximum(upper, risk), axis=1)])


class Limits:
    """Of one target's risk, or mean count. They are worked out at the ends of the spans.

    Between two ends they move in proportion to the served risk. So they jump when it does, never
    cross it, and do not depend on which times are asked.
    """

    def __init__(
        self, spread: Spread, target: int, risk: Floats, deviations: Floats, start: Floats
    ) -> None:
        """`risk` is [row, span], and `deviations` [row, target, span].

        Nothing happens up to `start` [row or 1, 1].
        """
        scale = spread.scales[target]
        self.most = scale.most
        self._ends, self._start, least = spread.refits.ends, start, spread.refits.least_risk
        self.last_time = spread.table.last_time * (1 + 1e-12)
        limits, unseen = np.zeros((2, len(risk), 1 + len(least))), _EVENTS_UNSEEN * least
        limits[:, :, 1:] = risk_limits(risk, deviations[:, target], least, scale)
        limits[1, :, 0] = np.minimum(limits[1, :, 1], unseen[0])
        self._risk, self._limits = np.zeros(limits.shape[1:]), limits
        self._risk[:, 1:] = risk
        rise = risk - self._risk[:, :-1]
        # After the last end, as in a span that is level, the limits keep their distance.
        self._slopes = np.ones(limits.shape)
        np.divide(np.diff(limits), rise, out=self._slopes[..., :-1], where=rise > 1e-14)

    def at(self, risk: Floats, times: Floats) -> Floats:
        """[2, row, k] given the served risk at these times."""
        span = self._ends.searchsorted(times, "right")
        rise = risk - at_bins(self._risk, span)
        found = [
            at_bins(limit, span) + at_bins(slope, span) * rise
            for limit, slope in zip(self._limits, self._slopes, strict=True)
        ]
        has_begun = (times > self._start) | (risk > 0)
        upper = np.maximum(found[1], risk).clip(0, self.most) * has_begun
        is_unknown = has_begun & (times > self.last_time)
        return np.array(
            [np.minimum(found[0], risk).clip(0), np.where(is_unknown, self.most, upper)]
        )

    def quantile(self, curves: Curves, risk: Floats, side: int) -> Floats:
        """[row] the first time at which the lower (0) or upper limit reaches `risk` [row, 1]."""
        rows, limit, slope = np.arange(len(self._risk)), self._limits[side], self._slopes[side]
        span = (limit[:, 1:] < risk).sum(axis=1)
        short = (risk[:, 0] - limit[rows, span]) / slope[rows, span].clip(1e-300)
        time = curves.quantile(1 - np.maximum(self._risk[rows, span] + short, 1e-9)[:, None])
        # A limit may rise at the end of a span in which the served curve is level.
        found: Floats = np.fmin(time, np.append(self._ends, np.nan)[span])
        return found


class Bound(Readable):
    """The curve at the lower (0) or the upper (1) limit of the risk of any event."""

    def __init__(self, limits: Limits, curves: Curves, side: int) -> None:
        self._limits, self._curves, self._side = limits, curves, side

    def survival(self, times: Floats) -> Floats:
        risk: Floats = self._limits.at(1 - self._curves.survival(times), times)[self._side]
        return 1 - risk

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        return -np.log(np.maximum(self.survival(times), 1e-300))

    def incidence(self, times: Floats, cause: int) -> Floats:
        return 1 - self.survival(times)

    def quantile(self, survival: Floats) -> Floats:
        return self._limits.quantile(self._curves, 1 - survival, self._side)

    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        if self._side:  # past the follow-up, the risk may be 1
            lengths = np.minimum(lengths, np.maximum(self._limits.last_time - origin, 0))
        values = self.survival(self._curves.grid.knots)
        return self._curves.areas_under(values, lengths, origin, discount)
