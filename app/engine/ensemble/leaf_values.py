"""The number in each leaf whose out-of-bag mean an importance judges."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..base.arrays import Floats
from ..trees.flat import Leaves
from ..trees.leaf_curves import SurvivalLookup
from .estimators import Estimator


@dataclass(frozen=True)
class LeafRisks:
    estimator: Estimator
    cause: int | None

    @property
    def headroom(self) -> float:
        return self.estimator.headroom(self.cause)

    def shares(self, leaves: Leaves, tree_weight: Floats) -> Floats:
        """[leaf] times its tree's weight and over the headroom, as a whole number."""
        return self.estimator.risk_shares(leaves, tree_weight, self.cause)


@dataclass(frozen=True)
class LeafChances:
    """Of being event-free at one time."""

    event_times: Floats
    cause: int | None
    time: Floats  # [1]
    headroom = 1.0

    def shares(self, leaves: Leaves, tree_weight: Floats) -> Floats:
        lookup = SurvivalLookup(leaves, self.event_times, self.cause)
        chances = lookup.at(np.arange(len(tree_weight)), self.time)[:, 0]
        shares: Floats = np.rint(chances * tree_weight)
        return shares


LeafValues: TypeAlias = LeafRisks | LeafChances
