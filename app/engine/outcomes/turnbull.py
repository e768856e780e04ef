"""The curve of events that are known only to lie in intervals (Turnbull, 1976)."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, opens_run
from .density import Density
from .outcomes import Outcomes

_TOLERANCE, _MOST_TURNS, _MOST_WORK = 1e-7, 3000, 1e8


@dataclass(frozen=True)
class Turnbull:
    """All its mass lies in the intervals (`starts`, `ends`], and the data do not say where."""

    starts: Floats
    ends: Floats  # The last is infinite if some outlast all events.
    mass: Floats

    @classmethod
    def of(cls, rows: Outcomes) -> "Turnbull":
        """Of any event. With delayed entry it is the smooth estimate of `Density`.

        The unrestricted maximum of that likelihood falls to 0 if the first row to enter has the
        event by its first inspection.
        """
        if rows.entry.is_delayed:
            return cls._smooth(replace(rows, cause=None, n_causes=0))
        lower, upper, weight = distinct_bounds(rows)
        # An innermost interval runs from a lower bound to the next bound, if that is an upper one.
        starts, ends = np.unique(lower), np.unique(upper)
        ends = np.unique(ends[ends.searchsorted(starts, "right")])
        starts = starts[starts.searchsorted(ends) - 1]
        first, stop = starts.searchsorted(lower), ends.searchsorted(upper, "right")

        def improved(mass: Floats) -> Floats:
            so_far = np.append(0, mass.cumsum())
            share = weight / np.maximum(so_far[stop] - so_far[first], 1e-300)
            opened, closed = (np.bincount(each, share, len(so_far)) for each in (first, stop))
            found: Floats = mass * np.maximum((opened - closed).cumsum()[:-1], 0)
            found /= found.sum()
            return found

        mass = np.full(len(ends), 1 / len(ends))
        for _ in range(int(np.clip(_MOST_WORK / 3 / len(lower), 100, _MOST_TURNS))):
            # Two steps of EM, and a leap along them (Varadhan and Roland, 2008)
            twice = improved(once := improved(mass))
            step, bend = once - mass, twice - 2 * once + mass
            if np.abs(step).sum() < _TOLERANCE:
                break
            reach = np.clip(np.sqrt(step @ step / (bend @ bend + 1e-300)), 1, 100)
            mass = improved(np.maximum(mass + 2 * reach * step + reach**2 * bend, twice / 2))
        is_used = mass > 1e-6 * weight.min()
        return cls(starts[is_used].clip(0), ends[is_used], mass[is_used] / mass[is_used].sum())

    @classmethod
    def _smooth(cls, rows: Outcomes) -> "Turnbull":
        """As the Kaplan-Meier curve does, it starts from 1 at the first entry."""
        density = Density.of(rows, np.zeros((0, len(rows.time))))
        first = max(rows.entry.times[rows.weight > 0].min(), 0)
        knots = np.append(first, density.knots[density.knots > first])
        hazard = np.interp(knots, density.knots, density.hazard)
        left = np.append(np.exp(hazard[0] - hazard), 0)
        return cls(knots, np.append(knots[1:], np.inf), -np.diff(left))

    @property
    def times(self) -> Floats:
        """Those at which the curve is known, and starts or stops falling."""
        is_wide = self.starts < np.nextafter(self.ends, 0)
        bounds = np.union1d(self.starts[is_wide], self.ends)
        times: Floats = bounds[np.isfinite(bounds)]
        return times

    def survival(self, times: Floats) -> Floats:
        """Within an interval, it is that of the interval's start."""
        left = np.append(self.mass[::-1].cumsum()[::-1], 0)
        found: Floats = left[self.ends.searchsorted(times, "right")].clip(max=1)
        return found

    @property
    def _corners(self) -> tuple[Floats, Floats]:
        """The times and values of the distribution function, if each mass is spread evenly."""
        so_far, is_finite = np.append(0, self.mass.cumsum()), np.isfinite(self.ends)
        times = np.column_stack((self.starts, self.ends))[is_finite]
        shares = np.column_stack((so_far[:-1], so_far[1:]))[is_finite]
        return np.append(0, times), np.append(0, shares)

    def share_by(self, times: Floats) -> Floats:
        """That have had the event, with each interval's mass spread evenly."""
        return np.interp(times, *self._corners)

    def placed(self, rows: Outcomes, positions: Floats) -> Floats:
        """[row] the times with these shares [row] of each interval's mass before them."""
        assert rows.lower is not None
        (times, shares), before = self._corners, self.share_by(rows.lower)
        wanted = before + positions * (self.share_by(rows.time) - before)
        found: Floats = np.interp(wanted, shares, times)
        return found.clip(np.nextafter(rows.lower, rows.time), rows.time)

    @property
    def median(self) -> float:
        """With its interval's mass spread evenly. NaN if the curve stays above one half."""
        so_far = self.mass.cumsum()
        k = int(so_far.searchsorted(0.5 - 1e-9))
        if np.isinf(self.ends[k]):
            return np.nan
        over = max(so_far[k] - 0.5, 0) / self.mass[k]
        return float(self.ends[k] - over * (self.ends[k] - self.starts[k]))


def distinct_bounds(rows: Outcomes) -> tuple[Floats, Floats, Floats]:
    """The distinct (lower, upper] of the rows, and the share of the weight that has each."""
    has_weight = rows.weight > 0
    lower, upper = (
        rows.last_event_free[has_weight],
        np.where(rows.event, rows.time, np.inf)[has_weight],
    )
    order = np.lexsort((upper, lower))
    first = np.flatnonzero(opens_run(lower[order], upper[order]))
    weight = np.add.reduceat(rows.weight[has_weight][order], first)
    return lower[order][first], upper[order][first], weight / weight.sum()
