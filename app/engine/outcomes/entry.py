"""When rows come under observation. Delayed entry is also called left truncation."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..curves.conditional import Conditional
from ..curves.curves import Curves
from ..curves.time_grid import BEFORE_START


class Entry(ABC):
    """A row is at risk only after its entry time."""

    is_delayed: ClassVar[bool]
    times: Floats  # [row], or [1] for all rows. `BEFORE_START` for a row at risk from the start.

    @staticmethod
    def of(times: Floats | None) -> "Entry":
        """From times [row] as users give them."""
        return Delayed(as_entry(times)) if times is not None and (times > 0).any() else FROM_START

    @abstractmethod
    def take(self, rows: Ints | Bools | slice) -> "Entry": ...

    @abstractmethod
    def condition(self, curves: Curves) -> Curves:
        """The rows' curves, given that they had no event before they entered."""

    def late_rows(self, time: float = 0.0) -> Ints:
        """Those that are not yet at risk at this time."""
        return np.flatnonzero(self.times >= time)


class _FromStart(Entry):
    is_delayed, times = False, np.array([BEFORE_START])

    def take(self, rows: Ints | Bools | slice) -> Entry:
        return self

    def condition(self, curves: Curves) -> Curves:
        return curves


FROM_START: Entry = _FromStart()


@dataclass(frozen=True)
class Delayed(Entry):
    is_delayed = True

    times: Floats

    def take(self, rows: Ints | Bools | slice) -> Entry:
        return Delayed(self.times[rows])

    def condition(self, curves: Curves) -> Curves:
        return Conditional(curves, self.times[:, None])


def as_entry(times: Floats) -> Floats:
    """One who enters at 0 is at risk at 0 too, as a row with no entry time is."""
    return np.where(times > 0, times, BEFORE_START)
