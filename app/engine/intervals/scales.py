"""The scales on which errors are about normal: each is the log of a cumulative hazard or rate."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ..base.arrays import Floats


class Scale(ABC):
    most: ClassVar[float]  # that a value can be

    @abstractmethod
    def hazard(self, value: Floats, margin: Floats | float) -> Floats:
        """What an error multiplies. The value is first kept a `margin` below the most."""

    @abstractmethod
    def value(self, hazard: Floats) -> Floats:
        """The inverse of `hazard`."""


class _Risk(Scale):
    """A probability, with the complementary log-log link."""

    most = 1.0

    def hazard(self, value: Floats, margin: Floats | float) -> Floats:
        hazard: Floats = -np.log1p(-np.minimum(value, 1 - margin))
        return hazard

    def value(self, hazard: Floats) -> Floats:
        return -np.expm1(-hazard)


class _Count(Scale):
    """A mean count, with the log link."""

    most = np.inf

    def hazard(self, value: Floats, margin: Floats | float) -> Floats:
        return value

    def value(self, hazard: Floats) -> Floats:
        return hazard


RISK, COUNT = _Risk(), _Count()
