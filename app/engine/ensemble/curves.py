"""The ensemble's curves, from sums over the leaves of some rows."""

from typing import Protocol

import numpy as np

from ..base.arrays import Floats
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.time_grid import TimeGrid
from ..trees.leaf_curves import CHF_HEADROOM


class Sums(Protocol):
    """An estimator's planes, added over the leaves of some rows. `sums.py` has the ways."""

    grid: TimeGrid
    is_whole: bool
    total: Floats  # [row, 1] the weight of the trees that count
    unit: Floats  # [row, 1] the weight that makes a probability of 1

    def levels(self, plane: int, times: Floats) -> Floats: ...
    def jumps(self, plane: int) -> Floats: ...
    def of_leaves(self, plane: int) -> Floats: ...
    def risk(self, cause: int) -> Floats: ...


class MeanCurves(Curves):
    """The planes are the fall of survival and the rise of the CHF: of any event, then by cause."""

    def __init__(self, sums: Sums, n_causes: int) -> None:
        self.grid, self.is_whole = sums.grid, sums.is_whole
        self._sums, self._n_causes = sums, n_causes

    def survival(self, times: Floats) -> Floats:
        sums = self._sums
        curves: Floats = (sums.total - sums.levels(0, times)) / sums.unit
        return curves

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        levels = self._sums.levels(1 if cause is None else 2 * cause + 3, times)
        curves: Floats = levels / (self._sums.unit / CHF_HEADROOM)
        return curves

    def incidence(self, times: Floats, cause: int) -> Floats:
        return self._sums.levels(2 * cause + 2, times) / self._sums.unit

    def time_lost(self, cause: int) -> Floats:
        return self._sums.risk(cause)

    def hazards(self) -> Hazards:
        sums = self._sums
        planes = range(2, 2 * self._n_causes + 2, 2) or range(1)
        left = sums.total - sums.levels(0, self.grid.knots)
        before = np.maximum(np.hstack((sums.total, left[:, :-1])), 1)
        return Hazards(
            self.grid,
            np.array([sums.jumps(plane) / before for plane in planes]),
            np.array([sums.jumps(plane + 1) * CHF_HEADROOM / sums.unit for plane in planes]),
            np.count_nonzero(left, axis=1),
        )
