"""The life table of a set of rows."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.caching import cached
from ..base.read_only import ReadOnly
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.product_limit import ProductLimit
from ..curves.time_grid import TimeGrid
from .entry import FROM_START, Entry


@dataclass(frozen=True)
class LifeTable(ReadOnly):
    """Arrays are [distinct event time], rising. They count rows, or sum their weights."""

    times: Floats
    events: Floats
    at_risk: Floats
    last_time: float  # the longest follow-up, event or not
    cause_events: Floats | None = None  # [time, cause]

    @classmethod
    def of(
        cls, time: Floats, event: Bools, weight: Floats | None = None, entry: Entry = FROM_START
    ) -> "LifeTable":
        """A row is at risk after its `entry`, up to and including its `time`."""
        distinct, place = np.unique(time, return_inverse=True)
        ending = np.bincount(place, weight)
        events = np.bincount(place[event], None if weight is None else weight[event], len(distinct))
        late = entry.late_rows()
        first = distinct.searchsorted(entry.times[late], "right")
        entering = np.bincount(first, None if weight is None else weight[late], len(distinct) + 1)
        at_risk = np.cumsum(ending[::-1])[::-1] - np.cumsum(entering[:0:-1])[::-1]
        # Rounding must not leave fewer at risk than have the event.
        at_risk, is_step = np.maximum(at_risk, events), events > 0
        last_time = float(distinct[ending > 0][-1])
        return cls(distinct[is_step], events[is_step], at_risk[is_step], last_time)

    @cached
    def grid(self) -> TimeGrid:
        return TimeGrid.of(self.times)

    @property
    def n_causes(self) -> int:
        return 0 if self.cause_events is None else self.cause_events.shape[1]

    @property
    def hazards(self) -> Floats:
        """[cause, time] With no causes there is one row."""
        events = self.events[None] if self.cause_events is None else self.cause_events.T
        hazards: Floats = events / self.at_risk
        return hazards

    def curves(self) -> Curves:
        """Those of one row, which stands for all."""
        hazards = np.insert(self.hazards, 0, 0, axis=1)[:, None]
        return ProductLimit(Hazards(self.grid, hazards, hazards))

    def passed(self, times: Floats) -> Ints:
        """How many event times lie at or before each."""
        return self.times.searchsorted(times, "right")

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
