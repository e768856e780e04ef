"""Curves that are built from discrete hazards."""

import numpy as np

from ..base.arrays import Floats
from ..base.caching import cached
from .curves import Curves
from .hazards import Hazards


class ProductLimit(Curves):
    """Survival as Kaplan and Meier (1958) build it, and incidences as Aalen and Johansen (1978).

    Of a cause that repeats, that incidence is the mean count of Cook and Lawless (1997).
    """

    def __init__(self, hazards: Hazards) -> None:
        self.grid, self._hazards = hazards.grid, hazards
        self.restarts = hazards.last_bin is None
        self._incidences: dict[int, Floats] = {}

    @cached
    def _survival(self) -> Floats:
        ending = self._hazards.discrete[self._hazards.repeats :]
        return np.cumprod(np.maximum(1 - sum(ending, np.zeros(ending.shape[1:])), 0), axis=1)

    def survival(self, times: Floats) -> Floats:
        return self.grid.read(self._survival, times)

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        every = self._hazards.increments
        is_sum = cause is None and not self._hazards.repeats
        increments = sum(every) if is_sum else every[cause or 0]
        return self.grid.read(np.cumsum(increments, axis=1), times)

    def incidence(self, times: Floats, cause: int) -> Floats:
        if cause not in self._incidences:
            jumps = self._hazards.discrete[cause].copy()
            jumps[:, 1:] *= self._survival[:, :-1]
            self._incidences[cause] = np.cumsum(jumps, axis=1)
        return self.grid.read(self._incidences[cause], times)

    def hazards(self) -> Hazards:
        return self._hazards
