"""How leaves' life tables become a forest's curves and risks. The kind of outcome chooses one."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..base.arrays import Floats, owners
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.product_limit import ProductLimit
from ..outcomes.life_table import LifeTable
from ..trees.flat import Leaves
from ..trees.leaf_curves import CHF_HEADROOM, jump_shares, leaf_incidence_jumps
from .curves import MeanCurves, Sums

_PRIOR_ROWS, _PRIOR_EVENTS = 1.0, 0.5
_MOST_RELATIVE_RISK = 1024


@dataclass(frozen=True)
class Estimator(ABC):
    is_mean: ClassVar[bool]  # whether survival and the incidences are means over the trees

    table: LifeTable  # of the training rows

    @abstractmethod
    def risk(self, leaves: Leaves, cause: int | None) -> Floats:
        """[leaf] Its mean over the trees ranks rows, for any event or for one cause."""

    @abstractmethod
    def headroom(self, cause: int | None) -> float:
        """A power of two that no risk exceeds."""

    @abstractmethod
    def planes(self, leaves: Leaves, tree_weight: Floats) -> tuple[Floats, Floats]:
        """[plane, step] and [plane, leaf], for the weight of each leaf's tree."""

    @abstractmethod
    def curves(self, sums: Sums) -> Curves: ...

    def risk_shares(self, leaves: Leaves, tree_weight: Floats, cause: int | None) -> Floats:
        """Each leaf's risk times its tree's weight [leaf], over the headroom."""
        shares: Floats = np.rint(self.risk(leaves, cause) * (tree_weight / self.headroom(cause)))
        return shares


class AveragedCurves(Estimator):
    """The mean of the leaves' own curves. A cause's risk is the time lost to it."""

    is_mean = True

    def risk(self, leaves: Leaves, cause: int | None) -> Floats:
        times = self.table.times
        if cause is None:
            later_times = len(times) - leaves.time.astype(np.intp)
            return _per_leaf(leaves, leaves.events / leaves.at_risk * later_times)
        return _per_leaf(
            leaves, leaf_incidence_jumps(leaves, cause) * (times[-1] - times[leaves.time])
        )

    def headroom(self, cause: int | None) -> float:
        times = self.table.times
        return CHF_HEADROOM << len(times).bit_length() if cause is None else _power_above(times[-1])

    def planes(self, leaves: Leaves, tree_weight: Floats) -> tuple[Floats, Floats]:
        jumps = jump_shares(leaves, tree_weight)
        by_cause = [np.rint(jumps * (events / leaves.events)) for events in leaves.cause_events.T]
        return np.vstack((jumps, *by_cause)), np.zeros((0, len(tree_weight)))

    def curves(self, sums: Sums) -> Curves:
        return MeanCurves(sums, self.table.n_causes)


class AveragedHazards(Estimator):
    """For delayed entry: the product-limit of the mean of the leaves' hazards.

    A leaf's risk set is often tiny or empty. So it is joined by one more row, whose hazard is
    that of all training rows times the leaf's ratio of observed to expected events.
    """

    is_mean = False

    def risk(self, leaves: Leaves, cause: int | None) -> Floats:
        """The CHF summed over the event times, also for a cause."""
        return self.summed(leaves, cause, np.arange(len(self.table.times), 0, -1))

    def summed(self, leaves: Leaves, cause: int | None, counts: Floats) -> Floats:
        """[leaf] the sum of its hazards, each taken as often as `counts` [event time] says."""
        hazards = self.table.hazards
        if cause is None and len(hazards) > 1:
            return sum((self.summed(leaves, k, counts) for k in range(len(hazards))), np.zeros(1))
        common, joined = hazards[cause or 0] * counts, leaves.at_risk + _PRIOR_ROWS
        own = _events(leaves, cause or 0) / joined * counts[leaves.time]
        displaced = _per_leaf(leaves, leaves.at_risk / joined * _over_steps(leaves, common))
        borrowed = self._relative_risk(leaves, cause or 0) * (common.sum() - displaced)
        risk: Floats = _per_leaf(leaves, own) + borrowed
        return risk

    def headroom(self, cause: int | None) -> float:
        hazards = self.table.hazards
        return _power_above(
            hazards.shape[1] * (hazards.shape[1] + _MOST_RELATIVE_RISK * hazards.sum())
        )

    def planes(self, leaves: Leaves, tree_weight: Floats) -> tuple[Floats, Floats]:
        """By cause: a step's own hazard, and how the weight of the common hazard changes
        after it."""
        leaf, joined = owners(leaves.n_steps), leaves.at_risk + _PRIOR_ROWS
        has_steps = leaves.n_steps > 0
        first = leaves.first_step[has_steps]
        last = first + leaves.n_steps[has_steps].astype(np.intp) - 1
        of_step, of_leaf = [], []
        for cause in range(self.table.n_causes or 1):
            alone = np.rint(
                self._relative_risk(leaves, cause) * (tree_weight / _MOST_RELATIVE_RISK)
            )
            weight = np.rint(alone[leaf] * (_PRIOR_ROWS / joined))
            following = np.roll(weight, -1)
            following[last] = alone[has_steps]
            of_step += [
                np.rint(tree_weight[leaf] * (_events(leaves, cause) / joined)),
                following - weight,
            ]
            alone[has_steps] = weight[first]
            of_leaf.append(alone)
        return np.array(of_step), np.array(of_leaf)

    def curves(self, sums: Sums) -> Curves:
        increments = np.zeros((self.table.n_causes or 1, len(sums.total), len(sums.grid)))
        for cause, common in enumerate(self.table.hazards):
            weight = sums.of_leaves(cause) + sums.levels(2 * cause + 1, sums.grid.knots)[:, :-1]
            increments[cause, :, 1:] = weight * (common * _MOST_RELATIVE_RISK)
            increments[cause] += sums.jumps(2 * cause)
        increments /= sums.unit
        return ProductLimit(
            Hazards(sums.grid, increments / np.maximum(sum(increments), 1), increments)
        )

    def _relative_risk(self, leaves: Leaves, cause: int) -> Floats:
        expected = leaves.at_risk * _over_steps(leaves, self.table.hazards[cause])
        ratio = (_per_leaf(leaves, _events(leaves, cause)) + _PRIOR_EVENTS) / (
            _per_leaf(leaves, expected) + _PRIOR_EVENTS
        )
        bounded: Floats = np.minimum(ratio, _MOST_RELATIVE_RISK)
        return bounded


def _events(leaves: Leaves, cause: int) -> Floats:
    return leaves.cause_events[:, cause] if leaves.cause_events.shape[1] else leaves.events


def _per_leaf(leaves: Leaves, values: Floats) -> Floats:
    return np.bincount(owners(leaves.n_steps), values, len(leaves.n_steps))


def _over_steps(leaves: Leaves, values: Floats) -> Floats:
    """[step] the sum of `values` [event time] since the leaf's step before."""
    so_far = np.cumsum(values)[leaves.time]
    before = np.roll(so_far, 1)
    before[leaves.first_step[leaves.n_steps > 0]] = 0
    sums: Floats = so_far - before
    return sums


def _power_above(value: float) -> float:
    return math.ldexp(1, min(math.frexp(value)[1], 1023))
