"""A Cox model that shares in every output of a forest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..base.errors import require
from ..cox.cause_specific import CauseSpecificCox
from ..cox.member import CoxMember
from ..cox.model import Cox
from ..data.features import Feature
from ..model.layers import Basics, Layer
from ..model.mixture import Mixture
from ..model.model import Model
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable


@dataclass(frozen=True)
class Blend(Layer):
    kind = "blend"

    forest_weight: float
    fits: tuple[Cox, ...]  # one for each cause, or one for any event

    def cox(self, basics: Basics) -> Model:
        if basics.table.n_causes:
            return CauseSpecificCox(self.fits, *basics)
        return CoxMember(self.fits[0], basics.table.grid)

    def wrap(self, inner: Model, basics: Basics) -> Model:
        if self.forest_weight in (0, 1):
            return inner if self.forest_weight else self.cox(basics)
        return Mixture((inner, self.cox(basics)), (self.forest_weight, 1 - self.forest_weight))

    def state(self) -> State:
        values = {"forest_weight": self.forest_weight}
        return State(self.kind, values, {}, tuple(cox.state() for cox in self.fits))

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature], table: LifeTable) -> Self:
        weight = typed(state.values["forest_weight"], float)
        require(0 <= weight <= 1, "The forest's weight must be 0 to 1.")
        require(
            len(state.children) == (table.n_causes or 1), "The blend needs a Cox model per cause."
        )
        fits = (Cox.restore(each, features, len(table.times)) for each in state.children)
        return cls(weight, tuple(fits))
