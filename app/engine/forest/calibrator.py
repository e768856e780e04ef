"""The calibration of a forest's risks, as a layer."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..base.errors import require
from ..data.features import Feature
from ..model.calibrated import Calibrated, Causes, Multiplier
from ..model.layers import Basics, Layer
from ..model.model import Model
from ..model.state import State, typed
from ..outcomes.life_table import LifeTable

LEAST_SLOPE, MOST_SLOPE, MOST_LEVEL = 0.1, 5.0, 10.0


@dataclass(frozen=True)
class Calibrator(Layer):
    kind = "calibration"

    multipliers: tuple[Multiplier, ...]  # one for each cause, or one for any event
    is_external: bool = False  # fitted to other rows than those of training
    variances: tuple[float, ...] = ()  # if so, the sampling variance of each log multiplier

    def wrap(self, inner: Model, basics: Basics) -> Model:
        return Calibrated(inner, list(self.multipliers), Causes.of(*basics), self.is_external)

    def state(self) -> State:
        arrays = {"multipliers": np.array(self.multipliers), "variances": np.array(self.variances)}
        return State(self.kind, {"is_external": self.is_external}, arrays)

    @classmethod
    def restore(cls, state: State, features: Sequence[Feature], table: LifeTable) -> Self:
        wrong, count = "The calibration is wrong.", table.n_causes or 1
        require(state.arrays.keys() == {"multipliers", "variances"} and not state.children, wrong)
        values, variances = (state.arrays[k].astype(float) for k in ("multipliers", "variances"))
        is_external = typed(state.values["is_external"], bool)
        require(values.shape == (count, 6) and np.isfinite(values).all(), wrong)
        require(variances.shape == (count * is_external,), wrong)
        require(((variances >= 0) & (variances < 100)).all(), wrong)
        found = tuple(Multiplier(*each) for each in values.tolist())
        for each in found:
            require(
                abs(each.level) <= MOST_LEVEL and LEAST_SLOPE <= each.slope <= MOST_SLOPE, wrong
            )
            require(
                each.floor > 0 and each.least <= each.centre <= each.most < each.least + 100, wrong
            )
        return cls(found, is_external, tuple(variances.tolist()))
