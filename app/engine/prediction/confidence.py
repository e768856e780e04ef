"""Reading the limits of a prediction's outputs."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import Floats
from ..curves.curves import Curves
from ..intervals.limits import Limits
from ..intervals.spread import Spread

if TYPE_CHECKING:
    from .outputs import Prediction

_FROM_START = np.zeros((1, 1))


@dataclass(frozen=True)
class Confidence:
    spread: Spread
    level: float

    def deviations(self, x: Floats, start: Floats | None = None) -> Floats:
        """[row, target, span] Given a `start` [row], each refit is conditioned on it."""
        rates = self.spread.refits.rates(x)
        if start is not None:
            rates *= self.spread.watched(start)
        return self.spread.deviations(rates, self.level)

    def read(
        self,
        result: "Prediction",
        rows: slice,
        curves: Curves,
        times: Floats,
        deviations: Floats,
        start: Floats = _FROM_START,
        origin: Floats | float = 0.0,
        horizon: float = 0.0,
    ) -> None:
        """Fill the limits of these rows, whose other outputs are filled. `start` is [row, 1]."""
        refits = self.spread.refits
        limits = Limits(self.spread, 1 - curves.survival(refits.ends), deviations[:, 0], start)
        if result.survival is not None:
            lower, upper = _arrays(result, "survival")
            risks = limits.at(1 - result.survival[rows], times)
            lower[rows] = np.minimum(1 - risks[1], result.survival[rows])
            upper[rows] = np.maximum(1 - risks[0], result.survival[rows])
        if result.median is not None:
            lower, upper = _arrays(result, "median")
            lower[rows, None], upper[rows, None] = limits.quantile(curves, 0.5)[..., None] - origin
        if result.rmst is not None:
            lower, upper = _arrays(result, "rmst")
            lower[rows], upper[rows] = limits.area(curves, horizon, origin)
        for k, cause in enumerate(result.causes):
            if cause.incidence is not None:
                own = Limits(
                    self.spread, curves.incidence(refits.ends, k), deviations[:, 1 + k], start
                )
                lower, upper = _arrays(cause, "incidence")
                lower[rows], upper[rows] = own.at(cause.incidence[rows], times)


def _arrays(part: object, name: str) -> tuple[Floats, Floats]:
    return getattr(part, f"{name}_lower"), getattr(part, f"{name}_upper")
