"""A Weibull regression with a ridge penalty, by the likelihood of the events' intervals.

That is (S(lower) − S(upper)) / S(entry).
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base.arrays import Floats, effective_size
from ..base.lbfgs import minimise
from .outcomes import Outcomes

_SHORTEST = 1e-7  # of the last time
SHAPE_PRIOR = 2e-3  # per event: it settles a shape that the data leave open
MOST_LOG_HAZARD, TOLERANCE = 200, 1e-3


class Columns(Protocol):
    """Centred. Coefficients are [fit, column], and log risks and their slopes [fit, row]."""

    @property
    def curvature(self) -> Floats: ...

    def log_risks(self, coefficients: Floats) -> Floats: ...

    def gradient(self, slopes: Floats) -> Floats: ...


@dataclass(frozen=True)
class Weibull:
    """A fit is the log of the level, the log of the shape, and then the columns' coefficients."""

    end: float  # the last time, of which the bounds are shares
    entry: Floats  # 0 for a row that is at risk from the start
    lower: Floats
    upper: Floats  # An exact time is a short interval, and so is a censoring.
    weight: Floats  # Those of the events sum to their effective number.
    of_events: Floats  # the weight, or 0 without an event

    @classmethod
    def of(cls, rows: Outcomes) -> "Weibull":
        """The rows all have weight."""
        end = float(rows.time.max()) or 1.0
        upper = np.maximum(rows.time / end, _SHORTEST)
        lower = np.minimum(rows.last_event_free / end, upper - _SHORTEST).clip(1e-300)
        telling = rows.weight[rows.event if rows.event.any() else slice(None)]
        weight = rows.weight / telling.sum() * effective_size(telling)
        entry = np.where(rows.entry.times > 0, np.minimum(rows.entry.times / end, lower), 0)
        return cls(end, entry, lower, upper, weight, weight * rows.event)

    def hazard(self, fits: Floats, shares: Floats, log_risks: Floats | float = 0.0) -> Floats:
        """[fit, time] cumulative, by these shares of the last time."""
        logs = fits[:, :1] + np.exp(fits[:, 1:2]) * self.clock(shares) + log_risks
        found: Floats = np.exp(logs.clip(-MOST_LOG_HAZARD, MOST_LOG_HAZARD))
        return found

    def terms(self, fits: Floats, columns: Columns) -> tuple[Floats, Floats, Floats]:
        """[fit, row] the weighted log likelihoods, and their slopes by the level and the shape."""
        shape, gap = np.exp(fits[:, 1:2]), np.log(self.upper / self.lower)
        after = self.hazard(fits, self.upper, columns.log_risks(fits[:, 2:]))
        before, within = after * np.exp(-shape * gap), after * -np.expm1(-shape * gap)
        lived, failed = self.weight * before, self.of_events * over_growth(within)
        by_shape = lived * gap
        if self.entry.any():
            watched = np.log(self.upper / self.entry.clip(1e-300))
            unseen = self.weight * (self.entry > 0) * after * np.exp(-shape * watched)
            lived, by_shape = lived - unseen, by_shape - unseen * watched
        by_shape += (failed - lived) * self.clock(self.upper)
        return (
            self.of_events * np.log(-np.expm1(-within)) - lived,
            failed - lived,
            shape * by_shape + failed * over_growth(shape * gap),
        )

    def solve(self, columns: Columns, penalty: float, start: Floats, kept: Floats) -> Floats:
        """Each fit is of the rows that `kept` [fit, row] gives a 1."""
        events = self.of_events.sum() + 1
        prior = np.append([1e-3, SHAPE_PRIOR * events], np.full(start.shape[1] - 2, penalty))

        def loss(fits: Floats) -> tuple[float, Floats]:
            logs, by_level, by_shape = (kept * each for each in self.terms(fits, columns))
            slopes = np.column_stack((by_level.sum(1), by_shape.sum(1), columns.gradient(by_level)))
            return (prior * fits**2).sum() / 2 - logs.sum(), prior * fits - slopes

        curvature = np.append([events, events], columns.curvature) + prior
        with np.errstate(all="ignore"):  # a step too long is halved
            return minimise(loss, start, curvature, TOLERANCE)

    def start(self, columns: Columns, n_fits: int = 1) -> Floats:
        """A constant hazard that all rows share."""
        fits = np.zeros((n_fits, 2 + len(columns.curvature)))
        fits[:, 0] = np.log((self.of_events.sum() + 0.5) / self.exposure)
        return fits

    @property
    def exposure(self) -> float:
        """The rows' time at risk, in the unit of the `clock`."""
        return float(self.weight @ (np.exp(self.clock(self.upper)) * (1 - self.entry / self.upper)))

    def clock(self, shares: Floats) -> Floats:
        """Log time, from a centre that keeps the level apart from the shape."""
        found: Floats = np.log(shares / np.average(self.upper, weights=self.weight))
        return found


def over_growth(x: Floats) -> Floats:
    """x / (exp(x) − 1), for x > 0."""
    found: Floats = x * np.exp(-x) / -np.expm1(-x)
    return found
