"""The log-rank scores of events that are known only to lie in intervals.

They are the efficient scores of proportional hazards. The common hazard is the smooth estimate,
times a free factor in each of some cells of time. Turnbull's estimate has too many parameters to
allow for, and they must be allowed for where labels are inspected differently.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, quantiles, slices, time_within
from ..outcomes.density import Density
from ..outcomes.outcomes import Outcomes
from ..outcomes.weibull import over_growth
from .residuals import Residuals

_MOST_CELLS, _ROWS_AT_ONCE = 30, 10_000
_SHORTEST = 1e-7  # of an interval, in cumulative hazard
_PRIOR_EVENTS = 0.01  # in each cell. They keep its hazard above 0, and finite.
_MOST_TURNS, _TOLERANCE = 100, 1e-8
_LEAST_INFORMATION = 1e-3  # as a share of that with a known hazard


@dataclass(frozen=True)
class _Clock:
    """Times as values of a cumulative hazard. An exact time is a short interval."""

    edges: Floats  # [1 + cell]
    entry: Floats  # [row]
    lower: Floats
    upper: Floats

    @classmethod
    def smooth(cls, rows: Outcomes) -> "_Clock":
        """The cells hold equally many of the events' bounds, and are more with more events."""
        density = Density.of(replace(rows, cause=None, n_causes=0), np.zeros((0, len(rows.time))))
        times = np.array(np.broadcast_arrays(rows.entry.times, rows.last_event_free, rows.time))
        entry, lower, upper = np.interp(times, density.knots, density.hazard)
        upper = np.maximum(upper, entry + _SHORTEST)
        lower = np.minimum(lower, upper - _SHORTEST)
        bounds = np.append(lower[rows.event & (lower > 0)], upper[rows.event])
        n_cells = min(round(np.sqrt(len(bounds))), _MOST_CELLS)
        inner = quantiles(bounds, np.arange(1, n_cells) / n_cells, np.ones(len(bounds)))
        return cls(np.unique([0, *inner, upper.max()]), entry, lower, upper)

    def inside(self, rows: Ints) -> Floats:
        """[row, cell] how much of its interval lies there."""
        return np.diff(self.edges.clip(self.lower[rows, None], self.upper[rows, None]))

    def lived(self, weight: Floats) -> Floats:
        """[cell] the weighted time for which rows are known to be free of the event."""
        until, since = (time_within(self.edges, each, weight) for each in (self.lower, self.entry))
        return until - since

    def summed(self, rates: Floats) -> tuple[Floats, Floats]:
        """[row] the integral of some rates [cell] before its interval, and within it."""
        so_far = np.append(0, (rates * np.diff(self.edges)).cumsum())
        entry, lower, upper = np.interp((self.entry, self.lower, self.upper), self.edges, so_far)
        # A short interval would be lost to rounding in the difference.
        inner = self.edges[1:-1]
        first, last = inner.searchsorted(self.lower, "right"), inner.searchsorted(self.upper)
        short = rates[last] * (self.upper - self.lower)
        return lower - entry, np.where(first == last, short, upper - lower)


class InIntervals(Residuals):
    def __init__(self, rows: Outcomes, label: Ints) -> None:
        self._rows, self._label, self._clock = rows, label, _Clock.smooth(rows)
        self._prior = _PRIOR_EVENTS * rows.weight.mean()
        self._factors = self._fitted()
        self._before, self._within = self._clock.summed(self._factors)
        self._seen = rows.event * over_growth(self._within)
        self.expected = self._before + rows.event - self._seen
        self._whole = self._slopes(self._factors, np.flatnonzero(rows.event))[1]

    def _slopes(self, factors: Floats, events: Ints) -> tuple[Floats, Floats]:
        """These events' score [cell] and information [cell, cell] of a relative change in each."""
        score, information = np.zeros(len(factors)), np.zeros((len(factors), len(factors)))
        for part in slices(len(events), _ROWS_AT_ONCE):
            inside, weight = self._clock.inside(events[part]), self._rows.weight[events[part]]
            within = inside @ factors
            share, seen = inside * factors / within[:, None], over_growth(within)
            score += weight * seen @ share
            information += share.T * (weight * seen * (seen + within)) @ share
        return score, information

    def _solved(self, information: Floats, score: Floats) -> Floats:
        return np.linalg.solve(information + self._prior * np.eye(len(score)), score)

    def _fitted(self) -> Floats:
        """[cell] the most likely factors, by Newton's method. The likelihood is concave in them."""
        lived, events = self._clock.lived(self._rows.weight), np.flatnonzero(self._rows.event)
        factors = np.ones(len(lived))
        for _ in range(_MOST_TURNS):
            score, information = self._slopes(factors, events)
            score += self._prior * (1 - factors) - lived * factors
            step = self._solved(information, score)
            if step @ score < _TOLERANCE * self._prior:
                break
            factors *= 1 + step / max(1, -step.min() / 0.9, step.max() / 4)
        return factors

    def of_label(self, k: int) -> Floats:
        """All are 0 if the label shares no times with the others, so that any curve fits both."""
        is_own, weight = self._label == k, self._rows.weight
        own = self._slopes(self._factors, np.flatnonzero(is_own & self._rows.event))[1].sum(axis=1)
        usual = np.average(is_own, weights=weight * self.expected)
        # [cell] At known times this would be the label's share of the events.
        share = self._solved(self._whole, own + self._prior * usual)
        before, within = self._clock.summed(share * self._factors)
        score = self._seen - self._before
        found: Floats = is_own * score - (self._seen * within / self._within - before)
        known = np.bincount(is_own, (weight * score) ** 2, 2).min()
        is_telling = ((weight * found) ** 2).sum() > _LEAST_INFORMATION * known
        return found if is_telling else np.zeros(len(found))
