"""The curves of leaves whose risk sets only shrink, and their shares of the ensemble.

Shares are whole numbers held in float64, small enough that every sum of them is exact. So a result
cannot depend on the order of addition, the batch or the time grid, and survival never rises.
"""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, owners, running
from ..base.read_only import ReadOnly
from .flat import Leaves

CHF_HEADROOM = 32  # a Nelson-Aalen curve stays under 1 + ln(rows)
_FIXED_POINT = 2.0**57  # CHF_HEADROOM times this fits an int64


def leaf_chf(leaves: Leaves) -> Floats:
    """Nelson-Aalen at each step."""
    return _accumulate(leaves.events / leaves.at_risk, leaves.n_steps)


def leaf_survival(leaves: Leaves) -> Floats:
    """Kaplan-Meier at each step."""
    any_survive = leaves.events < leaves.at_risk  # false only at a leaf's last step
    loss = -np.log1p(-(leaves.events / leaves.at_risk * any_survive))
    survival: Floats = np.exp(-_accumulate(loss, leaves.n_steps)) * any_survive
    return survival


def leaf_incidence_jumps(leaves: Leaves, cause: int) -> Floats:
    """How far Aalen-Johansen rises at each step."""
    before = np.roll(leaf_survival(leaves), 1)
    before[leaves.first_step[leaves.n_steps > 0]] = 1
    jumps: Floats = before * leaves.cause_events[:, cause] / leaves.at_risk
    return jumps


def _accumulate(values: Floats, size: Ints) -> Floats:
    """Running sums in fixed point, so that no leaf's rounding reaches the next."""
    return running(np.rint(values * _FIXED_POINT).astype(np.int64), size) / _FIXED_POINT


class SurvivalLookup:
    """The Kaplan-Meier curves of single leaves, or 1 less their incidences of a cause."""

    def __init__(self, leaves: Leaves, event_times: Floats, cause: int | None = None) -> None:
        self._event_times, self._first_step = event_times, leaves.first_step
        self._keys = owners(leaves.n_steps) * len(event_times) + leaves.time
        if cause is None:
            curves = leaf_survival(leaves)
        else:
            curves = 1 - _accumulate(leaf_incidence_jumps(leaves, cause), leaves.n_steps)
        self._survival = np.concatenate(([1.0], curves))

    def at(self, leaves: Ints, times: Floats) -> Floats:
        """[..., time] for leaves [...]."""
        passed = np.searchsorted(self._event_times, times, side="right")
        keys = leaves[..., None].astype(np.int64) * len(self._event_times) + passed
        steps = np.searchsorted(self._keys, keys)
        return self._survival.take(steps * (steps > self._first_step.take(leaves)[..., None]))


@dataclass(frozen=True)
class TreeWeights(ReadOnly):
    """Tree weights as whole numbers whose sum is at most 2⁵²."""

    of_tree: Floats
    unscaled_unit: float | None  # what a weight of 1 became; None if weights are relative

    @classmethod
    def of(cls, n_trees: int, weights: Floats | None, scaled: bool = True) -> "TreeWeights":
        weights = np.ones(n_trees) if weights is None else weights
        unit = 2.0 ** (52 - int(np.ceil(np.log2(weights.sum()))))
        return cls(np.rint(weights * unit), None if scaled else unit)

    @property
    def shares(self) -> Floats:
        """[tree] what each counts for in a prediction."""
        shares: Floats = self.of_tree / (self.unscaled_unit or self.of_tree.sum())
        return shares


def jump_shares(leaves: Leaves, tree_weight: Floats) -> Floats:
    """[2, step]: the fall of survival, and the rise of the CHF over its headroom, weighted."""
    step_weight = np.repeat(tree_weight, leaves.n_steps)
    fallen = step_weight - np.rint(step_weight * leaf_survival(leaves))
    risen = np.rint(step_weight / CHF_HEADROOM * leaf_chf(leaves))
    levels = np.stack((fallen, risen))
    jumps = np.diff(levels, axis=1, prepend=0)
    first = leaves.first_step[leaves.n_steps > 0]
    jumps[:, first] = levels[:, first]
    return jumps
