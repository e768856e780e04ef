"""Harrell's C and its weighted forms.

A pair is comparable when the earlier time is an event, or the times tie and only one is an event.
It is concordant when that event has the higher risk. Tied risks count one half.

A row that enters late comes again, censored at its entry and with a negative weight. That cancels
its pairs with the events before it entered. An event in an interval comes twice too: as an event at
its upper bound, and as a partner that is censored at its lower. So intervals that overlap make no
pair.
"""

import numpy as np

from ..base.arrays import (
    Bools,
    Floats,
    Ints,
    opens_run,
    ratio,
    run_sizes,
    running,
    slices,
    sum_earlier_smaller,
)
from ..outcomes.outcomes import Outcomes

# Comparing all pairs outright beats O(n log n) on few rows, and on more when many weightings
# can share one matrix product.
_MOST_PAIRS_OUTRIGHT = 100_000
_MOST_PAIRS_FOR_PRODUCT = 16_000_000
_CELLS_AT_ONCE = 1 << 18


class Pairs:
    """The comparable pairs among some rows. A pair weighs the product of its rows' weights."""

    def __init__(self, outcomes: Outcomes) -> None:
        time, event, rows = outcomes.time, outcomes.event, np.arange(len(outcomes.time))
        late = outcomes.entry.late_rows()
        time, event = np.append(time, outcomes.entry.times[late]), np.pad(event, (0, len(late)))
        rows, weight = np.append(rows, late), np.append(outcomes.weight, -outcomes.weight[late])
        as_partner = weight
        if outcomes.lower is not None:
            (wide,) = np.nonzero(outcomes.event & (outcomes.lower < outcomes.time))
            time, event = np.append(time, outcomes.lower[wide]), np.pad(event, (0, len(wide)))
            rows, weight = np.append(rows, wide), np.append(weight, outcomes.weight[wide])
            as_partner = weight.copy()
            as_partner[wide] = 0
        passed = np.searchsorted(np.unique(time[event]), time, side="right")
        # An event is comparable with exactly the rows of a smaller key.
        key = 2 * (passed.max(initial=0) - passed) + event
        order = np.argsort(-key, kind="stable")
        self._order, self._key, self._event = rows[order], key[order], event[order]
        self._events = np.flatnonzero(self._event)
        self._weights = weight[order], as_partner[order]
        self._is_weighted = bool((as_partner != 1).any())

    def error(self, risks: Floats) -> Floats:
        """1 - C for each of [series, row]; NaN with no comparable pair."""
        risks = risks.take(self._order, axis=1)
        weights = [each[None] for each in self._weights]
        if len(self._events) * risks.shape[1] <= _MOST_PAIRS_OUTRIGHT and not self._is_weighted:
            concordant = self._count_outright(risks)
        else:
            concordant = np.array([self._count(risk, *weights)[0] for risk in risks])
        return 1 - _ratio(concordant, self._comparable(*weights))

    def weighted_c(self, risk: Floats, event_weight: Floats, other_weight: Floats) -> Floats:
        """C under further weights [weighting, row], for a pair's event and for its other row."""
        return _ratio(*self.sums(risk, event_weight, other_weight))

    def sums(
        self, risk: Floats, event_weight: Floats, other_weight: Floats
    ) -> tuple[Floats, Floats]:
        """[weighting] over the concordant pairs, and over all comparable ones."""
        risk = risk[self._order]
        first, second = (
            each.take(self._order, axis=1) * own
            for each, own in zip((event_weight, other_weight), self._weights, strict=True)
        )
        if len(first) > 8 and len(self._events) * len(risk) <= _MOST_PAIRS_FOR_PRODUCT:
            concordant = self._count_by_product(risk, first, second)
        else:
            parts = slices(len(first), _CELLS_AT_ONCE // max(len(risk), 1))
            concordant = np.concatenate([self._count(risk, first[k], second[k]) for k in parts])
        return concordant, self._comparable(first, second)

    def _comparable(self, first: Floats, second: Floats) -> Floats:
        partners = _sum_after_own_key(second, opens_run(self._key), np.array([len(self._key)]))
        total: Floats = (first * self._event * partners).sum(axis=1)
        rounding = 1e-13 * (first * self._event).sum(axis=1) * -np.minimum(second, 0).sum(axis=1)
        return np.where(total > rounding, total, 0)

    def _count(self, risk: Floats, first: Floats, second: Floats) -> Floats:
        # Among equal risks the keys fall, so no earlier row of equal risk has a smaller key.
        order = np.argsort(risk, kind="stable")
        key, risk, second = self._key[order], risk[order], second.take(order, axis=1)
        lower = sum_earlier_smaller(key, second)
        tied = _sum_after_own_key(second, opens_run(risk, key), run_sizes(opens_run(risk)))
        total: Floats = ((first * self._event).take(order, axis=1) * (lower + tied / 2)).sum(axis=1)
        return total

    def _count_outright(self, risks: Floats) -> Floats:
        comparable = self._key[self._events, None] > self._key
        counts = np.empty(len(risks))
        for series, risk in enumerate(risks):
            own = risk[self._events, None]
            above = np.count_nonzero((own > risk) & comparable)
            counts[series] = (above + np.count_nonzero((own >= risk) & comparable)) / 2
        return counts

    def _count_by_product(self, risk: Floats, first: Floats, second: Floats) -> Floats:
        total = np.zeros(len(first))
        for part in slices(len(self._events), 4 * _CELLS_AT_ONCE // max(len(risk), 1)):
            events = self._events[part]
            later = slice(int(events[0]), None)
            credit = np.sign(risk[events, None] - risk[later]) + 1
            credit *= self._key[events, None] > self._key[later]
            total += (second[:, later] @ credit.T * first[:, events]).sum(axis=1) / 2
        return total


def _sum_after_own_key(values: Floats, opens_key: Bools, size: Ints) -> Floats:
    """For each element, the sum over its segment's elements that follow its run of equal keys."""
    if not len(opens_key):
        return values
    total, runs = running(values, size), run_sizes(opens_key)
    to_segment_end = np.repeat(total[:, np.cumsum(size) - 1], size, axis=1)
    after: Floats = to_segment_end - np.repeat(total[:, np.cumsum(runs) - 1], runs, axis=1)
    return after


def _ratio(count: Floats, total: Floats) -> Floats:
    return ratio(count, total).clip(0, 1)
