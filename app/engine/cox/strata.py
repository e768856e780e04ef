"""A baseline hazard for each value of one feature, where its hazards are far from proportional.

Annual plans end at renewals, and monthly ones in any month. One baseline would smear that spike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, quantiles, ratio
from ..base.distributions import chi_square_tail
from ..base.errors import require
from ..base.read_only import ReadOnly
from ..model.state import State, typed
from ..outcomes.outcomes import Outcomes

MOST_STRATA = 8
_LEAST_EVENTS, _SPANS = 25, 10
_FALSE_ALARMS, _LEAST_EFFECT = 1e-3, 0.03  # the statistic's excess for each event


@dataclass(frozen=True)
class Strata(ReadOnly):
    feature: int
    values: Floats  # [stratum] rising
    hazards: Floats  # [stratum, bin] as `Cox.hazard`

    def of(self, x: Floats) -> Ints:
        """[row] 1 + its stratum, or 0 if it has none of the values."""
        return places(self.values, x[:, self.feature])

    def state(self) -> State:
        arrays = {"values": self.values, "hazards": self.hazards}
        return State("strata", {"feature": self.feature}, arrays)

    @classmethod
    def restore(cls, state: State, n_features: int, n_bins: int) -> "Strata":
        """The hazards' values are for the caller to check."""
        wrong, feature = "The Cox model's strata are wrong.", typed(state.values["feature"], int)
        require(state.kind == "strata" and state.arrays.keys() == {"values", "hazards"}, wrong)
        values, hazards = (state.arrays[name].astype(float) for name in ("values", "hazards"))
        require(0 <= feature < n_features and values.ndim == 1 and len(values), wrong)
        require((values[1:] > values[:-1]).all() and hazards.shape == (len(values), n_bins), wrong)
        return cls(feature, values, hazards)


def places(values: Floats, column: Floats) -> Ints:
    place = values.searchsorted(column).clip(max=len(values) - 1)
    found: Ints = (place + 1) * (values[place] == column)
    return found


def least_proportional(
    x: Floats, candidates: Sequence[int], own: Outcomes, ratios: Floats, hazard: Floats
) -> tuple[int, Floats] | None:
    """The feature whose values clearly have their events at other times, with those values.

    `x` is [row, candidate]. A row's hazard is its ratio times the baseline `hazard` [bin].
    """
    passed, weight = own.life_table.passed, own.weight
    shares = np.arange(1, _SPANS + 1) / _SPANS
    ends = np.unique(quantiles(own.time[own.event], shares, weight[own.event]))
    edges = hazard[np.append(0, passed(ends))]
    watched = edges.clip(hazard[passed(own.entry.times), None], hazard[passed(own.time), None])
    expected = (np.diff(watched) * (weight * ratios)[:, None]).T  # [span, row]
    span, best, found = ends.searchsorted(own.time[own.event]), _LEAST_EFFECT, None
    for feature, column in zip(candidates, x.T, strict=True):
        distinct, place = np.unique(column[own.event], return_inverse=True)
        counts = np.bincount(place, weight[own.event]) * ~np.isnan(distinct)
        commonest = np.argsort(-counts, kind="stable")[:MOST_STRATA]
        values = np.sort(distinct[commonest[counts[commonest] >= _LEAST_EVENTS]])
        if len(values) < 2:
            continue
        stratum, size = places(values, column), len(values) + 1
        seen = np.bincount(span * size + stratum[own.event], weight[own.event], len(ends) * size)
        table = np.array([np.bincount(stratum, each, size) for each in expected])
        statistic, df = _interaction(seen.reshape(-1, size)[:, 1:], table[:, 1:])
        effect = (statistic - df) / counts.sum()
        if effect > best and chi_square_tail(statistic, df) < _FALSE_ALARMS / len(candidates):
            best, found = effect, (feature, values)
    return found


def _interaction(seen: Floats, expected: Floats) -> tuple[float, int]:
    """The deviance of a table [span, stratum] from one with its margins, and the freedom left."""
    for axis in (0, 1) * 8:
        scale = ratio(seen.sum(axis, keepdims=True), expected.sum(axis, keepdims=True))
        expected = expected * np.nan_to_num(scale)
    counts = (seen > 0) & (expected > 0)
    deviance = 2 * seen[counts] @ np.log(seen[counts] / expected[counts])
    return float(deviance), max(int(np.count_nonzero(expected)) - sum(seen.shape) + 1, 1)
