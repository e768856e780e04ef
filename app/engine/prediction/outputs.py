"""What a prediction holds, and how it is read off curves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.cautions import Caution
from .curves import Curves

Output = Literal["survival", "chf", "median", "rmst"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")

_HAIR = 1e-11  # rounding must not lift a survival of exactly one half above it


@dataclass(frozen=True)
class CausePrediction:
    name: str
    risk: Floats  # [row] the expected time lost to it, up to the last training event time
    incidence: Floats | None  # [row, time] with the output "survival"
    chf: Floats | None  # [row, time]


@dataclass(frozen=True)
class Prediction:
    """An output that was not asked for is None."""

    times: Floats
    risk: Floats  # [row] the CHF summed over the training event times
    survival: Floats | None = None  # [row, time]
    chf: Floats | None = None  # [row, time]
    median: Floats | None = None  # [row] NaN where survival stays above one half
    rmst: Floats | None = None  # [row] the area under the survival curve up to the horizon
    warnings: tuple[Caution, ...] = ()
    causes: tuple[CausePrediction, ...] = ()


def erase(prediction: Prediction, rows: Bools) -> None:
    for part in (prediction, *prediction.causes):
        for name, array in vars(part).items():
            if isinstance(array, np.ndarray) and name != "times":
                array[rows] = np.nan


@dataclass(frozen=True)
class Question:
    times: Floats
    outputs: Collection[Output]
    horizon: float = 0.0
    asked: float = 0.0  # the latest time that the caller named, at which follow-up is checked
    is_asked: bool = True  # whether the caller named `times`

    def blank(self, n_rows: int, causes: Sequence[str]) -> Prediction:
        def array(name: str) -> Floats | None:
            is_curve = name in ("survival", "chf")
            shape = (n_rows, len(self.times)) if is_curve else n_rows
            return np.empty(shape) if name in self.outputs else None

        arrays: dict[str, Any] = {name: array(name) for name in self.outputs}
        by_cause = tuple(
            CausePrediction(name, np.empty(n_rows), array("survival"), array("chf"))
            for name in causes
        )
        return Prediction(self.times, np.empty(n_rows), causes=by_cause, **arrays)


@dataclass(frozen=True)
class Reading:
    """Fills a prediction. All but `survival` and `chf` need a bin for every event time."""

    result: Prediction
    event_times: Floats
    bin_at: Ints  # [time]
    horizon: float

    def fill(self, rows: slice, curves: Curves) -> None:
        result = self.result
        if result.chf is not None:
            result.chf[rows] = curves.chf(self.bin_at)
        if not (result.survival is None and result.median is None and result.rmst is None):
            self._fill_from_survival(rows, curves.survival)
        for k, cause in enumerate(result.causes):
            incidence = curves.incidence(k)
            cause.risk[rows] = self._area(incidence, self.event_times[-1])
            if cause.incidence is not None:
                cause.incidence[rows] = incidence.take(self.bin_at, axis=1)
            if cause.chf is not None:
                cause.chf[rows] = curves.chf(self.bin_at, k)

    def _fill_from_survival(self, rows: slice, survival: Floats) -> None:
        result, is_low = self.result, settle_half(survival)
        if result.survival is not None:
            result.survival[rows] = survival.take(self.bin_at, axis=1)
        if result.median is not None:
            result.median[rows] = first_time(is_low, self.event_times)
        if result.rmst is not None:
            result.rmst[rows] = self._area(survival, self.horizon)

    def _area(self, curves: Floats, end: float) -> Floats:
        count = int(self.event_times.searchsorted(end))
        widths = np.diff(self.event_times[:count], prepend=0, append=end)
        # A running sum adds in one fixed order, whatever the batch.
        return np.cumsum(curves[:, : count + 1] * widths, axis=1)[:, -1]


def is_at_most_half(survival: Floats, whole: Floats | float = 1) -> Bools:
    is_low: Bools = survival <= (0.5 + _HAIR) * whole
    return is_low


def settle_half(survival: Floats) -> Bools:
    """Where it is at most one half. A value that rounding lifted above that is lowered."""
    is_low = is_at_most_half(survival)
    np.minimum(survival, 0.5, out=survival, where=is_low)
    return is_low


def first_time(is_met: Bools, event_times: Floats) -> Floats:
    """[row] of [row, bin], or NaN."""
    first = is_met[:, 1:].argmax(axis=1)
    return np.where(is_met[np.arange(len(first)), first + 1], event_times.take(first), np.nan)
