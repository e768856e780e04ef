"""Weights that undo censoring, from the Kaplan-Meier curve G of the censoring times."""

import numpy as np

from ..base.arrays import Bools, Floats, quantiles
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import ANY_EVENT, Target

_DEFAULT_TIMES = 20


class CensoringWeights:
    """Where times tie, events come first: their rows are not at risk of being censored then.

    With delayed entry, G runs on each row's time since its entry.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        """Every row must have some weight."""
        self.outcomes, time, event = outcomes, outcomes.duration, outcomes.event
        self._times, place = np.unique(time, return_inverse=True)
        censored = np.bincount(place, outcomes.weight * ~event)
        later = np.append(np.cumsum(np.bincount(place, outcomes.weight)[:0:-1])[::-1], 0)
        stays = np.divide(later, later + censored, out=np.ones(len(later)), where=censored > 0)
        self._curve = np.concatenate(([1.0], np.cumprod(stays)))
        self.event_weight: Floats = event / self._curve[place]  # 1 / G(T−)

    def uncensored(self, times: Floats) -> Floats:
        """G(t). Where it is 0, nobody is followed any longer, and scores are undefined."""
        curve: Floats = self._curve[np.searchsorted(self._times, times, side="right")]
        return curve

    def is_scored(self, times: Floats) -> Bools:
        """[row, time] whether it entered before the time, and some row was followed for as long."""
        entry = np.broadcast_to(self.outcomes.entry.times, len(self.event_weight))
        return (entry[:, None] < times) & (self._uncensored_at(times, slice(None)) > 0)

    def mean(self, values: Floats, times: Floats) -> Floats:
        """[series, time] of `values` [series, row, time] over the judged rows, as if none were
        censored. A row is left out where the first series is NaN."""
        is_counted, own = self.is_scored(times) & ~np.isnan(values[0]), self.outcomes.weight
        share = own @ is_counted / own.sum()
        sums = (np.where(is_counted, values, 0) * self.weights(times)[1]).sum(axis=1)
        means: Floats = sums / np.where(share > 0, share, np.nan)
        return means

    def _uncensored_at(self, times: Floats, rows: slice) -> Floats:
        return self.uncensored(times - self.outcomes.entry.take(rows).times.clip(0)[:, None])

    def weights(self, times: Floats, rows: slice = slice(None)) -> tuple[Bools, Floats]:
        """[row, time] whether the row outlives the time, and its share of a mean over all rows."""
        outlives, own = self.outcomes.time[rows, None] > times, self.outcomes.weight
        uncensored = self._uncensored_at(times, rows)
        survivor = 1 / np.where(uncensored > 0, uncensored, 1)
        weight = np.where(outlives, survivor, self.event_weight[rows, None])
        return outlives, weight * (own[rows, None] / own.sum())

    def default_times(self, target: Target = ANY_EVENT) -> Floats:
        """Up to 20 quantiles of the event times, before the end of follow-up if possible."""
        events, end = self.outcomes.take(target.is_case(self.outcomes)), self.outcomes.time.max()
        shares = (np.arange(_DEFAULT_TIMES) + 0.5) / _DEFAULT_TIMES
        times: Floats = np.unique(quantiles(events.time, shares, events.weight))
        return times[times < end] if times[0] < end else times


def trapezoid_shares(times: Floats) -> Floats:
    """Each time's share in the trapezoid mean over their range. NaN if the range is one point."""
    order, shares = np.argsort(times), np.full(len(times), np.nan)
    rising = times[order]
    if rising[-1] > rising[0]:
        half_gaps = np.diff(rising) / (rising[-1] - rising[0]) / 2
        shares[order] = np.append(half_gaps, 0) + np.insert(half_gaps, 0, 0)
    return shares
