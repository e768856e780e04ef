"""The life table of a set of rows."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats


@dataclass(frozen=True)
class Timeline:
    """Arrays are [distinct event time], rising. They count rows, or sum their weights."""

    times: Floats
    events: Floats
    at_risk: Floats
    last_time: float  # the longest follow-up, event or not

    @classmethod
    def of(cls, time: Floats, event: Bools, weight: Floats | None = None) -> "Timeline":
        distinct, place = np.unique(time, return_inverse=True)
        ending = np.bincount(place, weight)
        events = np.bincount(place[event], None if weight is None else weight[event], len(distinct))
        at_risk, is_step = np.cumsum(ending[::-1])[::-1], events > 0
        last_time = float(distinct[ending > 0][-1])
        return cls(distinct[is_step], events[is_step], at_risk[is_step], last_time)

    @property
    def median(self) -> float:
        """The first time with survival at or below 0.5, or NaN."""
        reached = self.times[self.survival(self.times) <= 0.5 + 1e-12]
        return float(reached[0]) if len(reached) else np.nan

    def hazard(self, times: Floats) -> Floats:
        """The Nelson-Aalen curve at the given times."""
        curve = np.concatenate(([0.0], np.cumsum(self.events / self.at_risk)))
        return curve[np.searchsorted(self.times, times, side="right")]

    def survival(self, times: Floats) -> Floats:
        """The Kaplan-Meier curve at the given times."""
        curve = np.concatenate(([1.0], np.cumprod(1 - self.events / self.at_risk)))
        return curve[np.searchsorted(self.times, times, side="right")]
