"""The questions of importance and partial dependence, which any model can answer."""

from dataclasses import dataclass
from typing import Literal

from ..base.arrays import Floats, Ints
from ..curves.curves import Curves
from ..outcomes.entry import Entry
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import ANY_EVENT, Target

Method = Literal["permute", "random", "anti"]


@dataclass(frozen=True)
class Reading:
    """The chance of staying event-free from each row's start to some times."""

    start: Entry
    times: Floats  # [time] or [row, time]

    def event_free(self, curves: Curves, target: Target, rows: Ints | slice) -> Floats:
        """[row, time] from the curves of these rows."""
        times = self.times[rows] if self.times.ndim == 2 else self.times
        return target.event_free(self.start.take(rows).condition(curves), times)


@dataclass(frozen=True)
class Perturbation:
    """Groups of features, each of which in turn loses its link with the outcome."""

    outcomes: Outcomes  # of the training rows
    groups: list[list[int]]
    target: Target = ANY_EVENT
    method: Method = "permute"
    seed: int = 0


@dataclass(frozen=True)
class Profile:
    """Some rows, with one feature set to each of some values."""

    x: Floats
    share: Floats  # [row] of the total weight
    feature: int
    values: Floats  # as the trees read them
    times: Floats
    target: Target
    checked: float  # the time at which follow-up is checked


@dataclass(frozen=True)
class Means:
    """The answer to a `Profile`."""

    risk: Floats  # [value]
    unfollowed: Floats  # [value] at the checked time
    survival: Floats  # [value, time]
    event_free: Floats  # [value, time] of the target
