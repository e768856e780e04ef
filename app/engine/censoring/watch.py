"""Repeated events, counted over the time for which each subject of a cohort was watched."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints, opens_run, quantiles, ratio, sums_by
from ..base.caching import cached
from ..base.errors import require
from ..outcomes.clock import Clock
from ..outcomes.entry import FROM_START
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Recurrences
from ..scores.censoring import Censoring
from ..scores.cohorts import Cohort, Landmark
from ..scores.times import early_quantiles
from .screen import censored_by

_PIECES, _LEAST_MEAN = 12, 1e-4
_MOST_STRETCHES, _MOST_PER_SPELL = 200_000, 3


@dataclass(frozen=True)
class Watch:
    """A cohort's follow-up, as stretches without a gap. A weight holds between two edges."""

    subject: Ints  # [stretch] its place in the cohort. Each subject has one at least.
    cuts: Floats  # [stretch, edge + end] on the model's clock, held within the stretch
    weights: Floats  # [stretch, edge - 1]
    events: Floats  # [stretch, edge + end] a running count

    @cached
    def seen(self) -> Floats:
        """[end, subject] the weighted count of its events."""
        return self.totals(self.rises(self.events))

    def rises(self, running: Floats, some: Ints | slice = slice(None)) -> Floats:
        """[stretch, end] the weighted rise of a count, which `running` gives at the `cuts`."""
        weights = self.weights[some]
        edges, ends = np.hsplit(running, [weights.shape[1] + 1])
        found = np.zeros(ends.shape)
        for weight, low, high in zip(weights.T, edges.T, edges.T[1:], strict=False):
            found += weight[:, None] * (np.minimum(ends, high[:, None]) - low[:, None]).clip(0)
        return found

    def totals(self, values: Floats) -> Floats:
        """[series, subject] of `values` [stretch, series]."""
        return sums_by(self.subject, values.T, self.subject[-1] + 1)


@dataclass(frozen=True)
class Histories:
    """All spells of some subjects. A cohort's `rows` count among the scored ones."""

    spells: Outcomes
    scored: Ints  # [scored row] its place among the spells

    @classmethod
    def of(cls, spells: Outcomes, elapsed: Floats | None) -> tuple["Histories", Cohort]:
        """With the cohort of all scored rows: every spell, or those open at `elapsed` [spell]."""
        if elapsed is None:
            return cls(spells, np.arange(len(spells.time))), Cohort.of(spells)
        found = Landmark.at(spells, elapsed)
        return cls(spells, found.rows), replace(found, rows=np.arange(len(found.rows)))

    @cached
    def _subject(self) -> Ints:
        spells = self.spells
        return np.arange(len(spells.time)) if spells.subject is None else spells.subject

    @cached
    def _runs(self) -> tuple["_Marks", "_Marks"]:
        """Where each run of spells without a gap begins, and where it ends."""
        order = np.lexsort((self.spells.time, self._subject))
        subject, time = self._subject[order], self.spells.time[order]
        entry = np.broadcast_to(self.spells.entry.times, len(time))[order]
        opens = opens_run(subject) | (entry > np.roll(time, 1))
        who, closes = subject[opens], np.roll(opens, -1)
        return _Marks(who, entry[opens]), _Marks(who, time[closes])

    @cached
    def _events(self) -> "_Marks":
        cases = np.flatnonzero(Recurrences().is_case(self.spells))
        cases = cases[np.lexsort((self.spells.time[cases], self._subject[cases]))]
        return _Marks(self._subject[cases], self.spells.time[cases])

    def _starts(self, cohort: Cohort) -> tuple[Ints, Floats]:
        who = self._subject[self.scored[cohort.rows]]
        return who, np.broadcast_to(cohort.start.times, who.shape)

    def usual_times(self, whole: Cohort, last_time: float) -> Floats:
        """Quantiles of the events, which for a landmark count from there."""
        is_later, later = np.ones(len(self.spells.time), bool), self.spells
        if isinstance(whole, Landmark):
            is_later, later = self.after(whole)
        return early_quantiles(later, Recurrences(), self.spells.time[is_later] <= last_time)

    def watch(self, cohort: Cohort, ends: Floats, censoring: Censoring, last: float) -> Watch:
        """`ends` is [subject, end] on the model's clock, and `last` the latest on the cohort's."""
        (who, start), (begun, ended) = self._starts(cohort), self._runs
        first = ended.passed(who, start)
        count = (begun.passed(who, ends.max(axis=1)) - first).clip(1)
        require(
            count.sum() <= max(_MOST_STRETCHES, _MOST_PER_SPELL * len(self.spells.time)),
            "Too many gaps lie ahead of the scored rows. Ask for earlier times, or give all of a "
            "subject's spells one elapsed time.",
        )
        subject = np.arange(len(who)).repeat(count)
        run = np.arange(len(subject)) + (first - count.cumsum() + count)[subject]
        knots, weights = _weights(censoring, last)
        later = start.clip(0)[:, None] + knots + Clock.of(self.spells.time).tick
        cuts = np.column_stack((start, later, np.full(len(who), np.inf), ends))[subject]
        cuts = cuts.clip(
            np.maximum(begun.time[run], start[subject])[:, None], ended.time[run, None]
        )
        events = self._events.passed(who[subject, None], cuts)
        return Watch(subject, cuts, weights[subject], (events - events[:, :1]).astype(float))

    def after(self, cohort: Landmark) -> tuple[Bools, Outcomes]:
        """Which spells end after their subject's earliest landmark, and those timed from there."""
        who, start = self._starts(cohort)
        first = np.full(self._subject.max() + 1, np.inf)
        np.minimum.at(first, who, start)
        is_later = self.spells.time > first[self._subject]
        since = self.spells.time[is_later] - first[self._subject[is_later]] + cohort.clock.tick / 2
        time = cohort.clock.read(since)
        return is_later, replace(self.spells.take(is_later), time=time, entry=FROM_START)

    def next_events(self, cohort: Landmark, last: float) -> Outcomes:
        """Each subject's wait for its next event, if that comes by `last` and before any gap."""
        (who, start), (_, ended), events = self._starts(cohort), self._runs, self._events
        end, place = ended.time[ended.passed(who, start)], events.passed(who, start)
        has_next = events.passed(who, end) > place
        time = np.where(has_next, np.append(events.time, 0)[place], end)
        wait, own = cohort.clock.read(time - cohort.elapsed), cohort.outcomes
        return Outcomes(wait, has_next & (wait <= last), own.weight, own.group)


@dataclass(frozen=True)
class _Marks:
    """Times, in the order of their subjects and then in their own."""

    subject: Ints
    time: Floats

    @cached
    def _distinct(self) -> Floats:
        return np.unique(self.time)

    @cached
    def _own_keys(self) -> Ints:
        return self._keys(self.subject, self.time)

    def _keys(self, subject: Ints, time: Floats) -> Ints:
        """Whole numbers in the same order."""
        rank = self._distinct.searchsorted(time, "right")
        keys: Ints = subject.astype(np.int64) * (len(self._distinct) + 1) + rank
        return keys

    def passed(self, subject: Ints, time: Floats) -> Ints:
        """How many belong to earlier subjects, or to this one up to the time."""
        found: Ints = self._own_keys.searchsorted(self._keys(subject, time), "right")
        return found


def _weights(censoring: Censoring, last: float) -> tuple[Floats, Floats]:
    """The durations between some pieces of follow-up, and the weights [subject, piece].

    Each is the mean chance of being watched in the piece, over the subject's own chance. With one
    curve of censoring for all, that is 1.
    """
    rows = censoring.outcomes
    duration, is_censored = censored_by(rows, last)
    if censoring.kind == "marginal" or not is_censored.any():
        return np.zeros(0), np.ones((len(duration), 1))
    shares = np.linspace(0, 1, _PIECES)
    knots = np.unique(quantiles(duration[is_censored], shares, rows.weight[is_censored]))
    edges = np.array([0, *knots, censoring.follow_up.until(last).max()])
    opening, closing = (
        np.column_stack([1 / censoring.inverse(np.array([each]))[0] for each in some])
        for some in (np.nextafter(edges[:-1], np.inf), edges[1:])
    )
    chances = (opening + closing) / 2
    return knots, np.average(chances, axis=0, weights=rows.weight) / chances


def deviance(seen: Floats, expected: Floats) -> Floats:
    """Poisson's, for each subject."""
    mean = expected + _LEAST_MEAN * (seen > 0)
    found: Floats = 2 * (
        seen * np.log(np.nan_to_num(ratio(seen, mean)) + (seen == 0)) - seen + mean
    )
    return found
