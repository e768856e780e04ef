"""How one subject's count of events varies about its mean."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats


class Law(ABC):
    most: float  # of one subject's count

    @abstractmethod
    def hazard(self, mean: Floats) -> Floats:
        """What the model's error multiplies."""

    @abstractmethod
    def slope(self, hazard: Floats) -> Floats:
        """Of the mean, by the hazard."""

    @abstractmethod
    def cumulants(
        self, hazard: Floats, spread: Floats | float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """The first three, of which the first is the mean. `spread` is as in `Tally`."""


class Once(Law):
    most = 1.0

    def hazard(self, mean: Floats) -> Floats:
        hazard: Floats = -np.log1p(-np.minimum(mean, 1 - 1e-9))
        return hazard

    def slope(self, hazard: Floats) -> Floats:
        return np.exp(-hazard)

    def cumulants(
        self, hazard: Floats, spread: Floats | float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        chance = -np.expm1(-hazard)
        variance = chance * (1 - chance)
        return chance, variance, variance * (1 - 2 * chance)


@dataclass(frozen=True)
class NegativeBinomial(Law):
    """Repeated events, at rates that differ between subjects with the same features."""

    most = 1e9

    dispersion: float

    def hazard(self, mean: Floats) -> Floats:
        return mean

    def slope(self, hazard: Floats) -> Floats:
        return np.ones(hazard.shape)

    def cumulants(
        self, hazard: Floats, spread: Floats | float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        excess = hazard * (self.dispersion + (1 + self.dispersion) * spread)
        variance = hazard * (1 + excess)
        return hazard, variance, variance * (1 + 2 * excess)
