"""What a prediction holds, and how it is read off curves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats
from ..base.errors import require
from ..base.warnings import Caution
from ..curves.curves import ROUNDING, Curves
from ..data.frames import numbers_of
from ..model.estimates import Demand
from .confidence import Confidence

Output = Literal["survival", "chf", "median", "rmst"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")


@dataclass(frozen=True)
class CausePrediction:
    """The outputs of one competing cause. Incidences are those of Aalen and Johansen (1978)."""

    name: str
    risk: Floats  # [row] the expected time lost to it, up to the last training event time
    incidence: Floats | None  # [row, time] with the output "survival"
    chf: Floats | None  # [row, time]
    incidence_lower: Floats | None = None  # with a `level`
    incidence_upper: Floats | None = None


@dataclass(frozen=True)
class Prediction:
    """The outputs for some rows. One that was not asked for is None.

    Times, `median` and `rmst` are in the unit of the training times. `chf` is the mean of the
    leaves' Nelson-Aalen curves, so it need not equal −log `survival`.
    """

    times: Floats
    risk: Floats  # [row] the CHF summed over the training event times
    survival: Floats | None = None  # [row, time]
    chf: Floats | None = None  # [row, time]
    median: Floats | None = None  # [row] NaN where survival stays above one half
    rmst: Floats | None = None  # [row] the area under the survival curve up to the horizon
    warnings: tuple[Caution, ...] = ()
    causes: tuple[CausePrediction, ...] = ()
    # With a `level`, the limits of each output. A median's is NaN if it lies past the follow-up.
    survival_lower: Floats | None = None
    survival_upper: Floats | None = None
    median_lower: Floats | None = None
    median_upper: Floats | None = None
    rmst_lower: Floats | None = None
    rmst_upper: Floats | None = None


def erase(prediction: Prediction, rows: Bools) -> None:
    for part in (prediction, *prediction.causes):
        for name, array in vars(part).items():
            if isinstance(array, np.ndarray) and name != "times":
                array[rows] = np.nan


def checked_times(times: ArrayLike) -> Floats:
    require(np.ndim(times) == 1, "times must be a list of numbers >= 0.")
    grid = numbers_of(times, "times")
    require((grid >= 0).all(), "times must be a list of numbers >= 0.")
    return grid


@dataclass(frozen=True)
class Question:
    times: Floats
    outputs: Collection[Output]
    horizon: float = 0.0
    asked: float = 0.0  # the latest time that the caller named, at which follow-up is checked
    is_asked: bool = True  # whether the caller named `times`
    threads: int = 1  # that may work on the answer
    confidence: Confidence | None = None

    @classmethod
    def checked(
        cls,
        times: Floats,
        outputs: Collection[Output],
        horizon: float | None,
        is_asked: bool,
        threads: int = 1,
        confidence: Confidence | None = None,
    ) -> "Question":
        unknown = set(outputs) - {*DEFAULT_OUTPUTS, "rmst"}
        require(not unknown, f"Unknown outputs: {', '.join(sorted(unknown))}.")
        asked = times.max(initial=0) if is_asked else 0
        if "rmst" in outputs:
            require(horizon is not None and 0 <= horizon < np.inf, "rmst needs a finite horizon.")
            asked = max(asked, horizon or 0)
        return cls(times, outputs, horizon or 0.0, float(asked), is_asked, threads, confidence)

    def blank(self, n_rows: int, causes: Sequence[str]) -> Prediction:
        def array(name: str) -> Floats | None:
            is_curve = name in ("survival", "chf")
            shape = (n_rows, len(self.times)) if is_curve else n_rows
            return np.empty(shape) if name in self.outputs else None

        arrays: dict[str, Any] = {name: array(name) for name in self.outputs}
        ends = ("lower", "upper") if self.confidence else ()
        arrays |= {f"{name}_{end}": array(name) for name in arrays if name != "chf" for end in ends}
        by_cause = tuple(
            CausePrediction(
                name,
                np.empty(n_rows),
                *map(array, ("survival", "chf", *["survival"] * len(ends))),
            )
            for name in causes
        )
        return Prediction(self.times, np.empty(n_rows), causes=by_cause, **arrays)

    def demand(self, n_rows: int) -> Demand:
        times = self.times if self.has_curves else self.times[:0]
        if self.confidence:
            times = np.append(times, self.confidence.spread.refits.ends)
        return Demand(n_rows, times, False, "median" in self.outputs, "rmst" in self.outputs)

    @property
    def has_curves(self) -> bool:
        return "survival" in self.outputs or "chf" in self.outputs

    def read(
        self,
        result: Prediction,
        rows: slice,
        curves: Curves,
        times: Floats,
        origin: Floats | float = 0.0,
    ) -> None:
        """Fill all outputs but the risks. The median and `rmst` count from `origin` [row, 1]."""
        if result.chf is not None:
            result.chf[rows] = curves.chf(times)
        if result.survival is not None:
            result.survival[rows] = curves.survival(times)
            survival = result.survival[rows]
            np.minimum(survival, 0.5, out=survival, where=survival <= 0.5 * ROUNDING)
        if result.median is not None:
            half = np.full((rows.stop - rows.start, 1), 0.5)
            result.median[rows, None] = curves.quantile(half)[:, None] - origin
        if result.rmst is not None:
            result.rmst[rows] = curves.area(self.horizon, origin)
        for k, cause in enumerate(result.causes):
            if cause.incidence is not None:
                cause.incidence[rows] = curves.incidence(times, k)
            if cause.chf is not None:
                cause.chf[rows] = curves.chf(times, k)


def read_risks_at(result: Prediction, rows: slice, curves: Curves, times: Floats, k: int) -> None:
    """Fill the risks with the CHF and the incidences at the k-th of the times."""
    result.risk[rows] = curves.chf(times)[:, k]
    for number, cause in enumerate(result.causes):
        cause.risk[rows] = curves.incidence(times, number)[:, k]
