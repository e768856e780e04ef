"""The null model, which gives every row the pooled curves of a life table."""

from functools import partial

import numpy as np

from ..base.arrays import Bools, Floats
from ..curves.curves import Curves
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target
from .estimates import Demand, Estimates, Predictor
from .model import Model
from .rows import Rows


class Pooled(Model):
    """Its curves have one row, which broadcasts against any number of rows."""

    def __init__(self, table: LifeTable) -> None:
        self.grid, self._curves = table.grid, table.curves()

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_Alike, self._curves, demand.cost(len(self.grid)))

    def uses(self, n_features: int) -> Bools:
        return np.zeros(n_features, bool)


class _Alike(Estimates):
    def __init__(self, curves: Curves, cost: int, rows: Rows) -> None:
        self.n_rows, self._curves, self._cost = len(rows), curves, cost

    def curves(self, rows: slice) -> Curves:
        return self._curves

    def risk(self, target: Target) -> Floats:
        return target.risk(self._curves).repeat(self.n_rows)

    def cost(self) -> int:
        return self._cost
