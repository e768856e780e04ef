"""The event that an analysis is about: any event, or one of several competing causes."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from ..base.arrays import Bools, Floats
from ..base.errors import require
from ..curves.curves import Curves
from ..curves.readable import Readable
from .outcomes import Outcomes

Reported = Literal["survival", "incidence", "expected_events"]


class Target(ABC):
    cause: int | None  # its place among the causes
    output: ClassVar[Reported]  # the name of what users see
    asked_as: ClassVar[Reported] = "survival"  # the output of a prediction that brings it

    @staticmethod
    def named(causes: Sequence[str], name: str | None) -> "Target":
        if name is None:
            return ANY_EVENT
        require(name in causes, f"There is no cause {name!r} among {list(causes)}.")
        return OneCause(causes.index(name))

    @abstractmethod
    def is_case(self, outcomes: Outcomes) -> Bools:
        """[row] whether it ends in this event."""

    @abstractmethod
    def event_free(self, curves: Readable, times: Floats) -> Floats:
        """[row, k] the chance of not having had this event."""

    @abstractmethod
    def reported(self, event_free: Floats) -> Floats:
        """That chance as the `output`."""

    @abstractmethod
    def risk(self, curves: Curves) -> Floats:
        """[row] the one number that stands for a row's curve."""

    def slope(self, reported: Floats) -> Floats:
        """How far the `output` moves with the log hazard, where it has this value."""
        event_free = np.clip(self.reported(reported), 1e-9, 1 - 1e-9)
        slope: Floats = -event_free * np.log(event_free)
        return slope

    def scored(self, outcomes: Outcomes) -> Outcomes:
        """As its scores see them. A terminal event is judged without those that repeat."""
        return outcomes.until_terminal() if outcomes.is_recurrent else outcomes

    def count(self, cases: Outcomes) -> int:
        """Of its events among these cases. A landmark may score several spells of one subject."""
        return cases.n_subjects

    def ranked(self, outcomes: Outcomes) -> Outcomes:
        """As concordance sees them. One who had another cause outlasts every case.

        With delayed entry only the rows at risk are compared, so another cause just ends the row.
        """
        is_case = self.is_case(outcomes)
        outlasts = outcomes.event & ~is_case & (not outcomes.entry.is_delayed)
        ends = outcomes.time if outcomes.lower is None else outcomes.lower
        time = np.where(outlasts, np.inf, np.where(is_case, outcomes.time, ends))
        design = outcomes.weight, outcomes.group
        return Outcomes(time, is_case, *design, entry=outcomes.entry, lower=outcomes.lower)


@dataclass(frozen=True)
class AnyEvent(Target):
    cause, output = None, "survival"

    def is_case(self, outcomes: Outcomes) -> Bools:
        return outcomes.event

    def event_free(self, curves: Readable, times: Floats) -> Floats:
        return curves.survival(times)

    def reported(self, event_free: Floats) -> Floats:
        return event_free

    def risk(self, curves: Curves) -> Floats:
        """The mortality of Ishwaran et al. (2008): the CHF summed over the event times."""
        return curves.summed_chf()


ANY_EVENT = AnyEvent()


@dataclass(frozen=True)
class OneCause(Target):
    output: ClassVar[Reported] = "incidence"

    cause: int

    def is_case(self, outcomes: Outcomes) -> Bools:
        is_case: Bools = outcomes.event & (outcomes.cause == self.cause)
        return is_case

    def event_free(self, curves: Readable, times: Floats) -> Floats:
        return 1 - curves.incidence(times, self.cause)

    def reported(self, event_free: Floats) -> Floats:
        return 1 - event_free

    def risk(self, curves: Curves) -> Floats:
        """The expected time lost to the cause (Andersen, 2013)."""
        return curves.time_lost(self.cause)


@dataclass(frozen=True)
class Recurrences(OneCause):
    """Events that repeat. Their incidence is a mean count, so `event_free` may fall below 0."""

    output = asked_as = "expected_events"

    cause: int = 0

    def is_case(self, outcomes: Outcomes) -> Bools:
        return outcomes.event if outcomes.cause is None else super().is_case(outcomes)

    def risk(self, curves: Curves) -> Floats:
        return curves.summed_chf(self.cause)

    def slope(self, reported: Floats) -> Floats:
        return reported + 1e-12

    def scored(self, outcomes: Outcomes) -> Outcomes:
        return outcomes

    def count(self, cases: Outcomes) -> int:
        return len(cases.time)


def every_target(n_causes: int) -> list[Target]:
    return [ANY_EVENT, *map(OneCause, range(n_causes))]


def competing_targets(n_causes: int) -> list[Target]:
    """Those whose hazards add up to that of any event."""
    return list(map(OneCause, range(n_causes))) if n_causes > 1 else [ANY_EVENT]
