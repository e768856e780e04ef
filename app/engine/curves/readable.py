"""What can be read off the curves of some rows."""

from abc import ABC, abstractmethod

import numpy as np

from ..base.arrays import Floats

ROUNDING = 1 + 2e-11  # it must not lift a survival of exactly one half above one half


class Readable(ABC):
    """Right-continuous functions of time, one set for each row.

    `times` is [k], shared by the rows, or [row, k]. Results are [row, k], and may be views of a
    cache, so callers do not write to them. No row's result depends on the other rows.
    """

    @abstractmethod
    def survival(self, times: Floats) -> Floats: ...

    @abstractmethod
    def chf(self, times: Floats, cause: int | None = None) -> Floats:
        """The cumulative hazard function of any event, or of one cause."""

    @abstractmethod
    def incidence(self, times: Floats, cause: int) -> Floats:
        """The chance of having had the event from this cause."""

    @abstractmethod
    def quantile(self, survival: Floats) -> Floats:
        """[row] the first time with at most this `survival` [row, 1], or NaN."""

    @abstractmethod
    def areas(self, lengths: Floats, origin: Floats | float = 0.0, discount: float = 0.0) -> Floats:
        """Under survival, for so long from the `origin` [row, 1]. `lengths` is as `times`.

        What lies u after the origin counts exp(−`discount` u).
        """


def discounted(length: Floats, rate: Floats | float) -> Floats:
    """The integral of exp(−rate u), for u from 0 to the length."""
    if not np.any(rate):
        return length
    with np.errstate(over="ignore", invalid="ignore"):
        exponent = rate * length
        return np.where(exponent > 1e-17, -np.expm1(-exponent) / rate, length)
