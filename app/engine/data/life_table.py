"""The life table of a set of rows."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from ..base.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Timeline:
    """Arrays are [distinct event time], rising. They count rows, or sum their weights."""

    times: Floats
    events: Floats
    at_risk: Floats
    last_time: float  # the longest follow-up, event or not
    cause_events: Floats | None = None  # [time, cause]

    @classmethod
    def of(
        cls, time: Floats, event: Bools, weight: Floats | None = None, entry: Floats | None = None
    ) -> "Timeline":
        """A row is at risk after its `entry`, up to and including its `time`."""
        distinct, place = np.unique(time, return_inverse=True)
        ending = np.bincount(place, weight)
        events = np.bincount(place[event], None if weight is None else weight[event], len(distinct))
        at_risk, is_step = np.cumsum(ending[::-1])[::-1], events > 0
        if entry is not None:
            entering = np.bincount(distinct.searchsorted(entry, "right"), weight, len(distinct) + 1)
            # Rounding must not leave fewer at risk than have the event.
            at_risk = np.maximum(at_risk - np.cumsum(entering[:0:-1])[::-1], events)
        last_time = float(distinct[ending > 0][-1])
        return cls(distinct[is_step], events[is_step], at_risk[is_step], last_time)

    @property
    def hazards(self) -> Floats:
        """[cause, time] With no causes there is one row."""
        events = self.events[None] if self.cause_events is None else self.cause_events.T
        hazards: Floats = events / self.at_risk
        return hazards

    def passed(self, times: Floats) -> Ints:
        """How many event times lie at or before each."""
        return self.times.searchsorted(times, "right")

    def spared(self, times: Floats, cause: int | None = None) -> Floats:
        """Survival, or 1 less a cause's Aalen-Johansen incidence."""
        if cause is None:
            return self.survival(times)
        before = np.append(1, self.survival(self.times)[:-1])
        incidence: Floats = np.append(0, np.cumsum(before * self.hazards[cause]))
        return 1 - incidence.take(self.passed(times))

    def spared_since(self, entry: Floats, time: float, cause: int | None = None) -> Floats:
        """The same at one time, given no event up to each `entry`.

        It is built backwards from the time, as an early risk set may die out and leave no ratio.
        """
        count = int(self.passed(np.array(time)))
        stays = (1 - self.events / self.at_risk)[:count][::-1]
        if cause is None:
            table = np.append(1, np.cumprod(stays))
        else:
            steps = zip(self.hazards[cause, :count][::-1].tolist(), stays.tolist(), strict=True)
            incidence = accumulate(steps, lambda later, now: now[0] + now[1] * later, initial=0.0)
            table = 1 - np.array(list(incidence))
        spared: Floats = table[np.maximum(count - self.passed(entry), 0)]
        return spared

    @property
    def median(self) -> float:
        """The first time with survival at or below 0.5, or NaN."""
        reached = self.times[self.survival(self.times) <= 0.5 + 1e-12]
        return float(reached[0]) if len(reached) else np.nan

    def hazard(self, times: Floats) -> Floats:
        """The Nelson-Aalen curve at the given times."""
        curve = np.concatenate(([0.0], np.cumsum(self.events / self.at_risk)))
        return curve[self.passed(times)]

    def survival(self, times: Floats) -> Floats:
        """The Kaplan-Meier curve at the given times."""
        curve = np.concatenate(([1.0], np.cumprod(1 - self.events / self.at_risk)))
        return curve[self.passed(times)]
