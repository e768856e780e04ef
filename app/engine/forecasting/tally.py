"""The sums over a population from which its forecast follows. They take the same room for any."""

from dataclasses import dataclass, fields

import numpy as np

from ..base.arrays import Bools, Floats, Ints, quantiles, ratio
from ..base.warnings import Caution
from ..forest.forest import Forest
from ..model.estimates import Demand, Predictor
from ..model.rows import Rows
from ..outcomes.laws import Law
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target
from ..prediction.elapsed import no_survivors, past_follow_up, unfollowed_after
from ..prediction.extrapolation import before_entry, extrapolated
from ..prediction.outlooks import Outlook, outlooks
from ..tails.tail import Tail
from .population import Population

_SPANS = 12
_CLASSES = np.exp(np.linspace(-8, 6, 43))  # the edges between classes of like hazards
_STEPS = np.append(0, np.geomspace(1e-3, 1, 25))  # shares of the latest time
_MOST_SPREAD = 100.0


@dataclass(frozen=True)
class Spans:
    """Of time, with about equally many of a target's training events."""

    table: LifeTable
    pooled: Floats  # [bin] the training rows' CHF
    edges: Floats  # [1 + span] on that scale
    events: Floats  # [span]
    n_rows: float  # the most that were at risk at once, counted as the events are

    @classmethod
    def of(cls, forest: Forest, target: Target) -> "Spans":
        table = forest.timeline
        hazards = table.hazards.sum(axis=0) if target.cause is None else table.hazards[target.cause]
        # With no tail to give their scale: weights are at most 1, and each time had an event.
        weight_scale = (
            forest.tail.weight_scale
            if forest.tail
            else max(1, len(table.times) / table.events.sum())
        )
        events = hazards * table.at_risk * weight_scale
        shares = np.arange(1, _SPANS) / _SPANS
        ends = np.union1d(quantiles(table.times, shares, events + 1e-9), table.times[-1:])
        pooled, bins = np.append(0, hazards.cumsum()), np.append(0, table.passed(ends))
        n_rows = float(table.at_risk.max() * weight_scale)
        return cls(table, pooled, pooled[bins], np.add.reduceat(events, bins[:-1]), n_rows)

    def met(self, since: Floats, times: Floats) -> Floats:
        """[row, time, span] the pooled hazard after `since` [row, 1], up to `times`."""
        low, high = (self.pooled[self.table.passed(each), None] for each in (since, times))
        return np.diff(self.edges.clip(low, np.maximum(high, low)))


@dataclass(frozen=True)
class Tally:
    """Arrays are [subgroup, time, ...]. A gradient is that of a chance by its log hazard."""

    subjects: Floats  # [class of hazards]
    chances: Floats  # [class] or mean counts, if events repeat
    gradient: Floats  # [span] of the hazard that the model's own curves give
    tail_gradient: Floats
    tail_error: Floats  # that gradient, times the standard deviation of its log hazard
    within: Floats  # [2] the events within follow-up: by the model, and by the pooled hazard
    value: Floats  # [2] lost and retained
    squares: (
        Floats  # [2] of the count in service up to any terminal event: the mean's, and the mean
    )

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(getattr(self, k.name) + getattr(other, k.name) for k in fields(self)))

    def whole(self) -> "Tally":
        """As one subgroup."""
        return Tally(*(getattr(self, k.name).sum(axis=0, keepdims=True) for k in fields(self)))

    @property
    def expected(self) -> Floats:
        expected: Floats = self.chances.sum(axis=2)
        return expected

    @property
    def spread(self) -> Floats:
        """The variance that terminal events give to a subject's mean count, over its square."""
        found: Floats = np.nan_to_num(ratio(self.squares[..., 1], self.squares[..., 0]) - 1)
        return found.clip(0, _MOST_SPREAD)


@dataclass(frozen=True)
class Counter:
    """Tallies batches of rows, in any process."""

    predictor: Predictor
    tail: Tail | None
    spans: Spans
    first_entry: float | None
    law: Law
    target: Target
    times: Floats
    discount: float
    n_subgroups: int

    @classmethod
    def of(
        cls,
        forest: Forest,
        n_rows: int,
        times: Floats,
        has_values: bool,
        target: Target,
        tail: Tail | None,
        discount: float,
        n_subgroups: int,
    ) -> "Counter":
        demand = Demand(n_rows, np.append(0, times), per_row=True, whole=has_values)
        basis = forest.model.predictor(demand), tail, Spans.of(forest, target)
        law = forest.process.law(target)
        return cls(*basis, forest.first_entry, law, target, times, discount, n_subgroups)

    def empty(self) -> Tally:
        shape, sizes = (self.n_subgroups, len(self.times)), [1 + len(_CLASSES)]
        lasts: list[list[int]] = [sizes, sizes, [len(self.spans.events)], [], [], [2], [2], [2]]
        return Tally(*(np.zeros((*shape, *last)) for last in lasts))

    @np.errstate(over="ignore")
    def tally(self, rows: Population) -> tuple[Tally, list[Caution]]:
        """`rows.x` is as the trees read it."""
        estimates, tally, latest = self.predictor(Rows(rows.x)), self.empty(), self.times.max()
        is_lost, is_touched = np.zeros((2, len(rows)), bool)
        lasted = np.zeros(len(rows)) if rows.elapsed is None else rows.elapsed
        for outlook in outlooks(estimates, rows.x, 0, self.tail, rows.elapsed, 4 * len(self.times)):
            own = outlook.rows
            if rows.elapsed is not None:
                is_lost[own] = np.isnan(outlook.own.survival(outlook.since)[:, 0])
            self._add(tally, rows[own], outlook, is_lost[own])
            if outlook.tail:
                is_touched[own] = lasted[own] + latest > outlook.tail.until[:, 0]
        if self.tail:
            warnings = extrapolated(is_touched & ~is_lost)
        else:
            unfollowed = unfollowed_after(estimates, lasted, latest) * ~is_lost
            warnings = past_follow_up(unfollowed, lasted, latest, self.spans.table.last_time)
        warnings += no_survivors(is_lost, "They count as having the event at once.")
        return tally, [*warnings, *before_entry(self.first_entry, lasted)]

    def _add(self, tally: Tally, rows: Population, outlook: Outlook, is_lost: Bools) -> None:
        target, times, tail = self.target, outlook.clock(self.times), outlook.tail
        chance = 1 - target.event_free(outlook.curves, times)
        at_once = 1.0 if target.cause is None else self._last_share(target.cause)
        chance = np.where(is_lost[:, None], at_once * (self.times > 0), chance).clip(
            0, self.law.most
        )
        early = np.minimum(times, tail.until) if tail else times
        own = np.fmin(1 - target.event_free(outlook.own, early), chance).clip(0) if tail else chance
        hazard, own_hazard = map(self.law.hazard, (chance, own))
        met = self.spans.met(outlook.since - (rows.elapsed is None), early)
        pooled, cell = met.sum(axis=2), rows.subgroup[:, None] * len(self.times)
        cell, count = cell + np.arange(len(self.times)), rows.count[:, None]

        def add(sums: Floats, values: Floats, last: Ints | int = 0) -> None:
            """`values` [row, time] go to their subgroups, and to `last` on the last axis."""
            place = cell * (sums.size // (self.n_subgroups * len(self.times))) + last
            sums += np.bincount(place.ravel(), (values * count).ravel(), sums.size).reshape(
                sums.shape
            )

        classes = _CLASSES.searchsorted(hazard)
        add(tally.subjects, np.ones(chance.shape), classes)
        add(tally.chances, chance, classes)
        stays = self.law.slope(hazard) * ~is_lost[:, None]
        gradient = stays * own_hazard / np.where(pooled > 0, pooled, 1)
        for span in range(met.shape[2]):
            add(tally.gradient, gradient * met[..., span], span)
        may_end = self.law.most > 1 and self.spans.table.n_causes
        # The pooled hazard counts in service, and so must what is set against it.
        said = np.nan_to_num(outlook.own.chf(early, 0)) if may_end else own
        add(tally.within, said * ~is_lost[:, None], 0)
        add(tally.within, self.law.cumulants(pooled)[0] * ~is_lost[:, None], 1)
        if tail:
            gradient, alone = stays * (hazard - own_hazard), tail.alone.chf(times, target.cause)
            doubt = tail.scaled(tail.doubts).chf(times, target.cause) / np.where(
                alone > 0, alone, 1
            )
            add(tally.tail_gradient, gradient)
            add(tally.tail_error, gradient * np.nan_to_num(doubt, nan=1, posinf=1))
        if may_end:
            add(tally.squares, chance**2, 0)
            add(tally.squares, _mean_square(outlook, self.times), 1)
        if rows.value is not None:
            lasts = outlook.curves.areas(self.times, outlook.origin, self.discount)
            add(tally.value, rows.value[:, None] * chance, 0)
            add(tally.value, rows.value[:, None] * np.where(is_lost[:, None], 0, lasts), 1)

    def _last_share(self, cause: int) -> float:
        """Of a cause among the later half of the training times."""
        later = self.spans.table.hazards[:, len(self.spans.table.times) // 2 :]
        return float(later[cause].sum() / later.sum())


@np.errstate(invalid="ignore")
def _mean_square(outlook: Outlook, times: Floats) -> Floats:
    """[row, time] of the count in service up to the time, or to an earlier terminal event.

    It is twice the integral of that count over the mean count. Rates are constant within a step.
    """
    steps = np.union1d(times, times.max() * _STEPS)
    curves, at = outlook.curves, outlook.clock(steps)
    rates, ending, counts = (
        np.diff(each, prepend=0)
        for each in (curves.chf(at, 0), curves.chf(at, 1), curves.incidence(at, 0))
    )
    ending = ending.clip(1e-4, 500)
    reached = rates.cumsum(axis=1) - rates * (1 - 1 / ending + 1 / np.expm1(ending))
    found: Floats = 2 * (reached * counts).cumsum(axis=1)[:, steps.searchsorted(times)]
    return np.nan_to_num(found, posinf=0)
