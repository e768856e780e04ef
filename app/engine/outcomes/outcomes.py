"""What became of some rows, and how the study came by them."""

from dataclasses import dataclass, fields, replace
from typing import Any, Literal

import numpy as np

from ..base.arrays import Bools, Floats, Ints, opens_run
from ..base.caching import cached
from .entry import FROM_START, Entry
from .life_table import LifeTable

FOLDS = 5

OutcomeKind = Literal["right_censored", "interval_censored", "recurrent"]


@dataclass(frozen=True)
class Outcomes:
    """Arrays are [row]. A row of weight 0 counts nowhere."""

    time: Floats
    event: Bools
    weight: Floats  # at most 1, so that no result depends on their scale
    group: Ints | None = None  # rows that share a number are drawn together
    cause: Ints | None = None  # the cause of its event, from 0; -1 if it has none
    n_causes: int = 0
    entry: Entry = FROM_START
    subject: Ints | None = None  # rows that share a number are the spells of one subject
    lower: Floats | None = None  # its event lies in (lower, time], or at `time` if they are equal
    is_recurrent: bool = False  # events repeat, apart from those of a second cause
    dealt: Ints | None = None  # its fold, where that must not follow from these times

    @property
    def kind(self) -> OutcomeKind:
        """What chooses the steps of a fit and of an evaluation."""
        if self.is_recurrent:
            return "recurrent"
        return "right_censored" if self.lower is None else "interval_censored"

    @cached
    def is_weighted(self) -> bool:
        return bool((self.weight != 1).any())

    @property
    def last_event_free(self) -> Floats:
        """[row] the latest time at which it is known to have had no event."""
        before = np.where(self.event, np.nextafter(self.time, -np.inf), self.time)
        return before if self.lower is None else np.minimum(self.lower, before)

    @property
    def ends_curve(self) -> Bools:
        """[row] whether it has an event after which there can be no other."""
        found: Bools = self.event & (not self.is_recurrent or self.cause == 1)
        return found

    @cached
    def life_table(self) -> LifeTable:
        weight = self.weight if self.is_weighted else None
        line = LifeTable.of(self.time, self.event, weight, self.entry)
        if self.cause is None:
            return line
        cell = (line.passed(self.time) - 1) * self.n_causes + self.cause
        sums = np.bincount(
            cell[self.event], self.weight[self.event], len(line.times) * self.n_causes
        )
        return replace(line, cause_events=sums.reshape(-1, self.n_causes))

    @cached
    def duration(self) -> Floats:
        """How long each row was under observation."""
        return self.time - np.maximum(self.entry.times, 0)

    @cached
    def median_spell(self) -> float:
        """The median length of the spells that are not their subject's last. NaN with none."""
        if self.subject is None:
            return np.nan
        order = np.lexsort((self.time, self.subject))
        earlier = order[:-1][~opens_run(self.subject[order])[1:]]
        return float(f"{np.median(self.duration[earlier]):.10g}") if len(earlier) else np.nan

    @property
    def n_subjects(self) -> int:
        return len(self.time if self.subject is None else np.unique(self.subject))

    @cached
    def thinning(self) -> float:
        """How many times larger the risk sets of the events would be if no row entered late."""
        line, whole = self.life_table, LifeTable.of(self.time, self.event, self.weight)
        return float(whole.at_risk @ line.events / (line.at_risk @ line.events))

    @property
    def is_truncated(self) -> bool:
        """Whether some row enters too late for an event. Earlier entry changes no risk set.

        An interval does not say how early its event was, so there any entry counts.
        """
        if self.lower is not None:
            return self.entry.is_delayed
        times = self.life_table.times
        return bool(len(times) and len(self.entry.late_rows(times[0])))

    def expected_events(self) -> Floats:
        """Under the hazard that all rows share."""
        hazard = self.life_table.hazard
        return hazard(self.time) - hazard(self.entry.times)

    def until_terminal(self) -> "Outcomes":
        """Without the events that repeat. What is left comes once, and ends the follow-up."""
        cause = None if self.cause is None else np.where(self.ends_curve, self.cause, -1)
        return replace(self, event=self.ends_curve, cause=cause, is_recurrent=False)

    def by_subject(self) -> tuple[Ints, "Outcomes"]:
        """Each subject's first row, and its outcome from that row's entry to its last row's end."""
        if self.subject is None:
            return np.arange(len(self.time)), self
        order = np.lexsort((self.time, self.subject))
        opens = opens_run(self.subject[order])
        first, last = order[opens], order[np.roll(opens, -1)]
        first, last = np.sort(first), last[np.argsort(first)]
        entry = Entry.of(np.broadcast_to(self.entry.times, len(self.time))[first])
        return first, replace(self.take(last), weight=self.weight[first], entry=entry, subject=None)

    @cached
    def units(self) -> tuple[Ints, int]:
        """Each row's unit of drawing, and their count. A unit without weight gets that count."""
        group = np.arange(len(self.time)) if self.group is None else self.group
        has_weight = np.bincount(group, self.weight) > 0
        count = int(has_weight.sum())
        return np.where(has_weight, np.cumsum(has_weight) - 1, count).take(group), count

    @cached
    def folds(self) -> Ints:
        """[row] Units are dealt in turn, by their events and last time, so the folds are alike.

        Stored blends rely on this very rule, which is why it uses no random generator.
        """
        if self.dealt is not None:
            return self.dealt
        unit, count = self.units
        last, number = np.zeros(count + 1), np.arange(count, dtype=np.uint64)
        np.maximum.at(last, unit, self.time)
        scrambled = number * number * np.uint64(0x9E3779B97F4A7C15)  # tables have periods
        order = np.lexsort((scrambled, last[:count], np.bincount(unit, self.event)[:count]))
        fold = np.zeros(count + 1, np.intp)
        fold[order] = np.arange(count) % FOLDS
        return fold.take(unit)

    def take(self, rows: Ints | Bools) -> "Outcomes":
        arrays: dict[str, Any] = {field.name: getattr(self, field.name) for field in fields(self)}
        arrays |= {k: v[rows] for k, v in arrays.items() if isinstance(v, np.ndarray)}
        arrays["entry"] = self.entry.take(rows)
        return Outcomes(**arrays)

    def per_row(self, drawn: Ints) -> Ints:
        """[draw, row] how often each row comes, if each draw takes the units [draw, turn]."""
        unit, count = self.units
        cells = drawn + (count + 1) * np.arange(len(drawn))[:, None]
        copies = np.bincount(cells.ravel(), minlength=len(drawn) * (count + 1))
        return copies.reshape(len(drawn), -1).take(unit, axis=1)

    def bootstrap(self, n_draws: int, rng: np.random.Generator) -> Ints:
        """[draw, row] how often each row comes in resamples of the units."""
        count = self.units[1]
        return self.per_row(rng.integers(count, size=(n_draws, count)))
