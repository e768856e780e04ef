"""The life table of a set of rows."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """The life table of a set of rows. Arrays are [distinct event time], rising."""

    times: Floats
    events: Ints
    at_risk: Ints
    last_time: float  # the longest follow-up, event or not

    @classmethod
    def of(cls, time: Floats, event: Bools) -> "Timeline":
        times, events = np.unique(time[event], return_counts=True)
        at_risk = len(time) - np.searchsorted(np.sort(time), times)
        return cls(times, events, at_risk, float(time.max()))

    def survival(self, times: Floats) -> Floats:
        """The Kaplan-Meier curve at the given times."""
        curve = np.concatenate(([1.0], np.cumprod(1 - self.events / self.at_risk)))
        return curve[np.searchsorted(self.times, times, side="right")]
