"""Which splits are allowed, and what an allowed one scores."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, Bools, Floats
from ..data.params import Params
from .rules import RULES

NOT_ALLOWED = -1.0  # the score of a split that leaves a daughter too small
LEAST_EXPECTED = 4  # events, for a daughter with none: chance gives that once in e⁴ = 55 times
_LEAST_VARIANCE = 1e-9  # V is 0 only where U is, up to rounding
_LEAST_OVERLAP = 1e-5
_ROUNDING = 1e-4


@dataclass(frozen=True)
class Size:
    """Of daughters or of nodes, with repeats counted."""

    rows: Array
    events: Array


@dataclass(frozen=True)
class Criterion:
    rows: int  # the least in each daughter
    events: int  # likewise
    eventless: bool  # whether a daughter may instead have no event, where it expected some
    ranks: bool  # if not, all allowed splits score 0
    needs_overlap: bool = False  # with late entry, two daughters may never be at risk together

    @classmethod
    def of(cls, params: Params, has_entry: bool) -> "Criterion":
        ranks = RULES[params.split_rule].ranks
        return cls(
            params.min_rows or 1, params.min_events, bool(params.eventless_leaves), ranks, has_entry
        )

    def score(self, residual: Floats, variance: Floats, left: Size, node: Size) -> Floats:
        """U² / V, from the sums of `rules`, or NOT_ALLOWED."""
        allowed = self._allow(residual, left, node)
        if self.needs_overlap:
            allowed &= variance > _LEAST_OVERLAP
        score: Floats = residual * residual
        score /= np.maximum(variance, _LEAST_VARIANCE)
        score *= allowed if self.ranks else 0
        score -= ~allowed
        return score

    def may_split(self, node: Size) -> Bools:
        """Whether it has enough rows and events for two daughters."""
        least = 2 * self.events
        if self.eventless:
            least = min(least, max(LEAST_EXPECTED, self.events))
        is_enough: Bools = (node.rows >= 2 * self.rows) & (node.events >= least)
        return is_enough

    def _allow(self, residual: Floats, left: Size, node: Size) -> Bools:
        allowed: Bools = (left.events >= self.events) & (left.events <= node.events - self.events)
        if self.eventless:
            # U is the observed events less the expected, so |U| is what such a daughter expected.
            is_one_sided = (left.events == 0) | (left.events == node.events)
            allowed |= is_one_sided & (np.abs(residual) >= LEAST_EXPECTED - _ROUNDING)
        allowed &= (left.rows >= self.rows) & (left.rows <= node.rows - self.rows)
        return allowed
