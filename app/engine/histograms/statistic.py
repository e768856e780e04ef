"""Peto's form of the log-rank statistic, which needs only sums over the samples of a daughter.

With O observed and E expected events on each side, it is (O − E)² (1 / E_left + 1 / E_right).
A sample's expected events are its node's Nelson-Aalen estimate at its time.
"""

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..splitting.criterion import Criterion, Size
from ..splitting.nodes import Cases, RiskSets, as_rows
from ..splitting.rules import FRACTION_BITS, fixed_sum_to_own_time
from .packing import Packing

_GUARD_BITS = 10  # the mean row's expected events are rounded to about 1 part in 2¹⁰ at worst
_LEAST_SCORE = 1e-7  # below this the daughters do not differ, or are never at risk together


class Statistic:
    """The terms of some nodes' samples, and the scores that follow from their sums."""

    def __init__(self, sets: RiskSets, cases: Cases, criterion: Criterion) -> None:
        nodes, self._criterion = sets.nodes, criterion
        counts = [as_rows(nodes.weight), nodes.weight * sets.is_event]
        if cases.is_case is not sets.is_event:
            counts.append(nodes.weight * cases.is_case)
        row_bits, event_bits = (
            int(each.max()).bit_length() for each in (sets.n_rows, sets.n_events)
        )
        widths = [row_bits, *[event_bits] * (len(counts) - 1), row_bits + _GUARD_BITS]
        self._packing = Packing(widths)
        self._fraction_bits = min(self._packing.last_width - event_bits - 1, FRACTION_BITS)

        expected = fixed_sum_to_own_time(sets, cases.count / sets.at_risk)
        expected >>= FRACTION_BITS - self._fraction_bits
        expected *= nodes.weight
        self._observed, self._expected = counts[-1], expected
        self.terms: Ints = self._packing.pack([*counts, expected])  # [word, sample]
        self.totals: Ints = np.add.reduceat(self.terms, nodes.start, axis=1)  # [word, node]
        self.size = Size(sets.n_rows.astype(np.int32), sets.n_events.astype(np.int32))
        *_, observed, expected = self._packing.unpack(self.totals)
        self._n_cases = observed.astype(np.float32)
        self._unit = (observed / np.maximum(expected, 1)).astype(np.float32)  # undoes the rounding

    def residuals(self) -> Ints:
        """[sample] observed less expected events, in some fixed unit."""
        residual: Ints = (self._observed.astype(np.int64) << self._fraction_bits) - self._expected
        return residual

    def size_of(self, sums: Ints) -> Size:
        """Of daughters with these `sums` [word, ...] of the terms."""
        return Size(*self._packing.unpack(sums)[:2])

    def score(self, left: Ints, node: Ints | slice = slice(None)) -> tuple[Floats, Bools]:
        """The scores [..., node] of splits whose left daughters have the sums [word, ..., node].

        With them, whether the left daughter has more events than expected.
        """
        *counts, expected = self._packing.unpack(left)
        expected, n_cases = expected.astype(np.float32), self._n_cases[node]
        expected *= self._unit[node]
        residual = counts[-1].astype(np.float32)
        residual -= expected
        variance = n_cases - expected
        variance *= expected
        variance /= np.maximum(n_cases, 1)
        size = Size(counts[0].astype(np.int32), counts[1].astype(np.int32))
        whole = Size(self.size.rows[node], self.size.events[node])
        return self._criterion.score(residual, variance, size, whole), residual > 0


def is_found(score: Floats) -> Bools:
    found: Bools = score > _LEAST_SCORE
    return found
