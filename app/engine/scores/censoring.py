"""Weights that undo censoring, from the Kaplan-Meier curve G of the censoring times."""

import numpy as np

from ..base.arrays import Bools, Floats, quantiles
from ..data.outcomes import Outcomes

_DEFAULT_TIMES = 20


class Censoring:
    """Where times tie, events come first: their rows are not at risk of being censored then."""

    def __init__(self, outcomes: Outcomes) -> None:
        """Every row must have some weight."""
        self.outcomes, time, event = outcomes, outcomes.time, outcomes.event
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

    def weights(self, times: Floats, rows: slice = slice(None)) -> tuple[Bools, Floats]:
        """[row, time] whether the row outlives the time, and its share of a mean there."""
        outlives, own = self.outcomes.time[rows, None] > times, self.outcomes.weight
        uncensored = self.uncensored(times)
        survivor = 1 / np.where(uncensored > 0, uncensored, 1)
        weight = np.where(outlives, survivor, self.event_weight[rows, None])
        return outlives, weight * (own[rows, None] / own.sum())

    def default_times(self) -> Floats:
        """Up to 20 quantiles of the event times, before the end of follow-up if possible."""
        events, end = self.outcomes.take(self.outcomes.event), self._times[-1]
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
