"""Curves whose hazards are multiplied by a factor for each row."""

import numpy as np

from ..base.arrays import Floats
from .curves import Curves
from .hazards import Hazards
from .thinned import Steps, discrete_hazards, rates_of

_CERTAIN = 1 - 1e-12


class Powered(Curves):
    """Of any event: survival becomes its power."""

    def __init__(self, curves: Curves, factor: Floats) -> None:
        """`factor` is [row, 1]."""
        self.grid, self.is_whole, self.restarts = curves.grid, curves.is_whole, curves.restarts
        self._curves, self._factor = curves, factor

    def survival(self, times: Floats) -> Floats:
        return _power(self._curves.survival(times), self._factor)

    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        chf: Floats = self._factor * self._curves.chf(times)
        return chf

    def incidence(self, times: Floats, cause: int) -> Floats:
        return 1 - self.survival(times)

    def quantile(self, survival: Floats) -> Floats:
        return self._curves.quantile(_power(survival, 1 / self._factor))

    def hazards(self) -> Hazards:
        own = self._curves.hazards()
        discrete = 1 - _power(1 - own.discrete, self._factor)
        return Hazards(self.grid, discrete, own.increments * self._factor, own.last_bin)


def _power(chance: Floats, exponent: Floats) -> Floats:
    """By way of the logarithm, as numpy's own power rounds otherwise on arrays of other shapes."""
    powered: Floats = np.exp(exponent * np.log(np.maximum(chance, 1e-300))) * (chance > 0)
    return powered


def block_hazards(
    curves: Curves, steps: Steps, n_causes: int, is_whole: bool
) -> tuple[Floats, Floats]:
    """[cause, row, step] the discrete hazards, and the increments of the CHF.

    Unless it `is_whole`, only the ends of the steps are read, which fails where survival is tiny.
    """
    if is_whole:
        own, first = curves.hazards(), np.append(0, curves.grid.bins(steps.ends[:-1]) + 1)
        if steps.own is steps.whole:
            return own.discrete, own.increments
        rates, increments = np.add.reduceat([rates_of(own.discrete), own.increments], first, axis=3)
        return discrete_hazards(rates), increments
    ends, causes = steps.ends, range(n_causes)
    jumps = np.diff([curves.incidence(ends, k) for k in causes], prepend=0).clip(0)
    reached = curves.survival(ends) + jumps.sum(axis=0)
    increments = np.diff([curves.chf(ends, k) for k in causes], prepend=0).clip(0)
    return jumps / np.where(reached > 0, reached, 1), increments


def rescaled(
    steps: Steps, discrete: Floats, increments: Floats, factors: Floats, restarts: bool
) -> Curves:
    """Each cause's hazard times its `factors` [cause, row, 1]. A certain event stays certain."""
    scaled, is_certain = discrete_hazards(rates_of(discrete) * factors), discrete.sum(0) >= _CERTAIN
    scaled[:, is_certain] *= (1 + 1e-15) / scaled[:, is_certain].sum(axis=0)
    last_bin = np.where(is_certain.any(axis=1), is_certain.argmax(axis=1), is_certain.shape[1])
    return steps.curves(scaled, increments * factors, None if restarts else last_bin)
