"""Weights that undo censoring, from the Kaplan-Meier curve G of the censoring times."""

import numpy as np

from ..base.arrays import Bools, Floats

_DEFAULT_TIMES = 20


class Censoring:
    """Where times tie, events come first: their rows are not at risk of being censored then."""

    def __init__(self, time: Floats, event: Bools) -> None:
        self.time, self.event = time, event
        self._times, censored = np.unique(time[~event], return_counts=True)
        later = len(time) - np.searchsorted(np.sort(time), self._times, side="right")
        self._curve = np.concatenate(([1.0], np.cumprod(later / (later + censored))))
        self.event_weight: Floats = (
            event / self._curve[np.searchsorted(self._times, time)]
        )  # 1/G(T−)

    def uncensored(self, times: Floats) -> Floats:
        """G(t). Where it is 0, nobody is followed any longer, and scores are undefined."""
        curve: Floats = self._curve[np.searchsorted(self._times, times, side="right")]
        return curve

    def weights(self, times: Floats, rows: slice = slice(None)) -> tuple[Bools, Floats]:
        """[row, time] whether the row outlives the time, and its weight there."""
        outlives = self.time[rows, None] > times
        survivor = 1 / np.maximum(self.uncensored(times), np.finfo(float).tiny)
        return outlives, np.where(outlives, survivor, self.event_weight[rows, None])

    def default_times(self) -> Floats:
        """Up to 20 quantiles of the event times, before the end of follow-up if possible."""
        shares = (np.arange(_DEFAULT_TIMES) + 0.5) / _DEFAULT_TIMES
        times: Floats = np.unique(np.quantile(self.time[self.event], shares, method="inverted_cdf"))
        return times[times < self.time.max()] if times[0] < self.time.max() else times


def trapezoid_shares(times: Floats) -> Floats:
    """Each time's share in the trapezoid mean over their range. NaN if the range is one point."""
    order, shares = np.argsort(times), np.full(len(times), np.nan)
    rising = times[order]
    if rising[-1] > rising[0]:
        half_gaps = np.diff(rising) / (rising[-1] - rising[0]) / 2
        shares[order] = np.append(half_gaps, 0) + np.insert(half_gaps, 0, 0)
    return shares
