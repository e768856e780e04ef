"""Who is scored at each time, from which start, and by which of their rows."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, opens_run
from ..curves.time_grid import BEFORE_START
from ..outcomes.clock import Clock
from ..outcomes.entry import FROM_START, Delayed, Entry
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target


@dataclass(frozen=True)
class Cohort:
    """Subjects who are followed from their entry. Arrays are [subject]."""

    rows: Ints  # the row whose features stand for it
    outcomes: Outcomes  # on the cohort's clock

    @staticmethod
    def of(rows: Outcomes) -> "Cohort":
        return Cohort(*rows.by_subject())

    @property
    def start(self) -> Entry:
        """When each subject is known to be event-free, on the model's clock."""
        return self.outcomes.entry

    def own_times(self, times: Floats) -> Floats:
        """The scored times as `outcomes` counts them."""
        return times

    def model_times(self, times: Floats) -> Floats:
        """[time] or [subject, time] the scored times as the model counts them."""
        return times

    def pooled_risks(self, target: Target, times: Floats) -> Floats | None:
        """[time, subject] by their own life table, given each one's start. None if that is one."""
        start = self.start
        if not (start.times != start.times[:1]).any():
            return None
        curves = start.condition(self._on_model_clock().life_table.curves())
        risks: Floats = np.nan_to_num(1 - target.event_free(curves, self.model_times(times))).T
        return risks

    def _on_model_clock(self) -> Outcomes:
        return self.outcomes

    def subject_of(self, rows: Outcomes) -> Ints:
        """[row] its subject's place, in a cohort of all these rows."""
        if rows.subject is None:
            return np.arange(len(rows.time))
        place = np.zeros(rows.subject.max() + 1, np.intp)
        place[rows.subject[self.rows]] = np.arange(len(self.rows))
        return place[rows.subject]

    def take(self, subjects: Ints | Bools) -> "Cohort":
        return Cohort(self.rows[subjects], self.outcomes.take(subjects))


@dataclass(frozen=True)
class Landmark(Cohort):
    """Subjects who are at risk at an elapsed time each, from which their clock runs."""

    elapsed: Floats
    clock: Clock

    @classmethod
    def at(cls, rows: Outcomes, elapsed: Floats) -> "Landmark":
        """`elapsed` is [row], and NaN leaves a row out. Outcomes come from all spells."""
        clock = Clock.of(rows.time)
        has_entered = clock.read(rows.entry.times - elapsed) <= 0
        open_rows = np.flatnonzero(has_entered & (clock.read(rows.time - elapsed) > 0))
        last, own = rows.take(_last_spell(rows)[open_rows]), elapsed[open_rows]
        outcomes = replace(
            last,
            time=clock.read(last.time - own),
            weight=rows.weight[open_rows],
            entry=FROM_START,
            subject=None,
        )
        return cls(open_rows, outcomes, own, clock)

    @property
    def start(self) -> Entry:
        return Delayed(self.elapsed + self.clock.tick / 2)

    def own_times(self, times: Floats) -> Floats:
        return self.clock.read(times)

    @np.errstate(over="ignore")
    def model_times(self, times: Floats) -> Floats:
        later: Floats = self.start.times[:, None] + times
        return later

    def _on_model_clock(self) -> Outcomes:
        time = self.clock.read(self.outcomes.time + self.elapsed)
        return replace(self.outcomes, time=time, entry=self.start)

    def take(self, subjects: Ints | Bools) -> "Landmark":
        return replace(
            self,
            rows=self.rows[subjects],
            outcomes=self.outcomes.take(subjects),
            elapsed=self.elapsed[subjects],
        )


@dataclass(frozen=True)
class Window(Landmark):
    """Subjects who are at risk at one time, some way before the scored time."""

    opens: float = 0.0

    @staticmethod
    def ending(rows: Outcomes, time: float, length: float) -> Cohort:
        """A window that would open before the time 0 opens then."""
        opens = time - length
        if opens > Clock.of(rows.time).tick / 2:
            found = Landmark.at(rows, np.full(len(rows.time), opens))
            return Window(found.rows, found.outcomes, found.elapsed, found.clock, opens)
        every = Cohort.of(rows)
        from_start = np.broadcast_to(every.outcomes.entry.times == BEFORE_START, every.rows.shape)
        own = every.take(from_start)
        return Cohort(own.rows, replace(own.outcomes, entry=FROM_START))

    def own_times(self, times: Floats) -> Floats:
        return self.clock.read(times - self.opens)

    def model_times(self, times: Floats) -> Floats:
        return times + self.clock.tick / 2


Schedule = list[tuple[Cohort, Floats]]
"""Cohorts, each with the times at which it is scored."""


def windows(rows: Outcomes, times: Floats, window: float) -> Schedule:
    """One cohort for each time."""
    return [(Window.ending(rows, time, window), np.array([time])) for time in times.tolist()]


def varies_over_time(rows: Outcomes, x: Floats) -> bool:
    """Whether some subject's spells differ in a column of `x` [row, column]."""
    return len(np.unique(unchanged_since(rows, x))) > rows.n_subjects


def unchanged_since(rows: Outcomes, x: Floats) -> Ints:
    """[row] the first of its subject's run of spells with the same `x` [row, column]."""
    if rows.subject is None:
        return np.arange(len(x))
    order = np.lexsort((rows.time, rows.subject))
    opens = opens_run(rows.subject[order], *np.nan_to_num(x[order], nan=np.inf).T)
    first = np.empty(len(x), np.intp)
    first[order] = order[opens][opens.cumsum() - 1]
    return first


def _last_spell(rows: Outcomes) -> Ints:
    """[row] the last row of its subject."""
    if rows.subject is None:
        return np.arange(len(rows.time))
    order, last = np.argsort(rows.time), np.zeros(rows.subject.max(initial=0) + 1, np.intp)
    np.maximum.at(last, rows.subject[order], np.arange(len(order)))
    return order[last[rows.subject]]
