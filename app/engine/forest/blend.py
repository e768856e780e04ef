"""A Cox model that shares in every output of a forest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..base.errors import require
from ..cox.member import CoxMember
from ..cox.model import Cox
from ..data.features import Feature
from ..model.layers import Layer
from ..model.mixture import Mixture
from ..model.model import Model
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable


@dataclass(frozen=True)
class Blend(Layer):
    kind = "blend"

    forest_weight: float
    cox: Cox

    def wrap(self, inner: Model) -> Model:
        weights = (self.forest_weight, 1 - self.forest_weight)
        return Mixture((inner, CoxMember(self.cox, inner.grid)), weights)

    def state(self) -> State:
        return State(self.kind, {"forest_weight": self.forest_weight}, {}, (self.cox.state(),))

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature], table: LifeTable) -> Self:
        weight = typed(state.values["forest_weight"], float)
        require(0 <= weight <= 1, "The forest's weight must be 0 to 1.")
        require(not table.n_causes, "A forest with causes has no blend.")
        require([each.kind for each in state.children] == ["cox"], "The blend needs a newer rsf.")
        return cls(weight, Cox.restore(state.children[0], features, len(table.times)))
