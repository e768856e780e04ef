"""What became of some rows, and how the study came by them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..base.arrays import Bools, Floats, Ints, opens_run
from ..base.errors import require
from .life_table import Timeline

FOLDS = 5


@dataclass(frozen=True)
class Outcomes:
    """Arrays are [row]. A row of weight 0 counts nowhere."""

    time: Floats
    event: Bools
    weight: Floats  # at most 1, so that no result depends on their scale
    group: Ints | None = None  # rows that share a number are drawn together
    cause: Ints | None = None  # the cause of its event, from 0; -1 if it has none
    n_causes: int = 0
    entry: Floats | None = (
        None  # it is at risk only after this, which is -1 if it is from the start
    )
    subject: Ints | None = None  # rows that share a number are the spells of one subject

    @cached_property
    def is_weighted(self) -> bool:
        return bool((self.weight != 1).any())

    @cached_property
    def timeline(self) -> Timeline:
        weight = self.weight if self.is_weighted else None
        line = Timeline.of(self.time, self.event, weight, self.entry)
        if self.cause is None:
            return line
        cell = (line.passed(self.time) - 1) * self.n_causes + self.cause
        sums = np.bincount(
            cell[self.event], self.weight[self.event], len(line.times) * self.n_causes
        )
        return replace(line, cause_events=sums.reshape(-1, self.n_causes))

    @cached_property
    def duration(self) -> Floats:
        """How long each row was under observation."""
        return self.time if self.entry is None else self.time - np.maximum(self.entry, 0)

    @cached_property
    def thinning(self) -> float:
        """How many times larger the risk sets of the events would be if no row entered late."""
        if self.entry is None:
            return 1
        line, whole = self.timeline, Timeline.of(self.time, self.event, self.weight)
        return float(whole.at_risk @ line.events / (line.at_risk @ line.events))

    def expected_events(self) -> Floats:
        """Under the hazard that all rows share."""
        hazard = self.timeline.hazard
        return hazard(self.time) - (0 if self.entry is None else hazard(self.entry))

    def is_case(self, cause: int | None) -> Bools:
        """Whether the row ends in this cause, or in any."""
        return self.event if cause is None else self.event & (self.cause == cause)

    def ranked(self, cause: int | None) -> "Outcomes":
        """As concordance sees them. One who had another cause outlasts every case.

        With entry times only the rows at risk are compared, so another cause just ends the row.
        """
        is_case = self.is_case(cause)
        outlasts = self.event & ~is_case & (self.entry is None)
        return Outcomes(
            np.where(outlasts, np.inf, self.time),
            is_case,
            self.weight,
            self.group,
            entry=self.entry,
        )

    def by_subject(self) -> tuple[Ints, "Outcomes"]:
        """Each subject's first row, and its outcome from that row's entry to its last row's end."""
        if self.subject is None or self.entry is None:
            return np.arange(len(self.time)), self
        order = np.lexsort((self.time, self.subject))
        opens = opens_run(self.subject[order])
        first, last = order[opens], order[np.roll(opens, -1)]
        first, last = np.sort(first), last[np.argsort(first)]
        entry = self.entry[first] if (self.entry[first] > 0).any() else None
        return first, replace(self.take(last), weight=self.weight[first], entry=entry, subject=None)

    @cached_property
    def units(self) -> tuple[Ints, int]:
        """Each row's unit of drawing, and their count. A unit without weight gets that count."""
        group = np.arange(len(self.time)) if self.group is None else self.group
        has_weight = np.bincount(group, self.weight) > 0
        count = int(has_weight.sum())
        return np.where(has_weight, np.cumsum(has_weight) - 1, count).take(group), count

    @cached_property
    def folds(self) -> Ints:
        """[row] Units are dealt in turn, by their events and last time, so the folds are alike.

        Stored blends rely on this very rule, which is why it uses no random generator.
        """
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
        return Outcomes(**{k: v[rows] if np.ndim(v) else v for k, v in arrays.items()})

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


def as_entry(times: Floats) -> Floats:
    """One who enters at 0 is at risk at 0 too, as a row with no entry time is."""
    return np.where(times > 0, times, -1.0)


def cause_number(causes: Sequence[str], name: str | None) -> int | None:
    require(name is None or name in causes, f"There is no cause {name!r} among {list(causes)}.")
    return None if name is None else causes.index(name)
