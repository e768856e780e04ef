"""What a prediction holds, and how it is read off curves."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.warnings import Caution
from .curves import Curves

Output = Literal["survival", "chf", "median", "rmst"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")

_HALF = 0.5 + 1e-11  # rounding must not lift a survival of exactly one half above it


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
    threads: int = 1  # that may work on the answer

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
        if result.survival is not None:
            result.survival[rows] = settled(curves.survival_at(self.bin_at))
        if result.median is not None:
            whole = np.ones((rows.stop - rows.start, 1))
            result.median[rows] = median_time(curves, self.event_times, whole)
        if result.rmst is not None:
            result.rmst[rows] = self._area(settled(curves.survival), self.horizon)
        for k, cause in enumerate(result.causes):
            incidence = curves.incidence(k)
            cause.risk[rows] = self._area(incidence, self.event_times[-1])
            if cause.incidence is not None:
                cause.incidence[rows] = incidence.take(self.bin_at, axis=1)
            if cause.chf is not None:
                cause.chf[rows] = curves.chf(self.bin_at, k)

    def _area(self, curves: Floats, end: float) -> Floats:
        count = int(self.event_times.searchsorted(end))
        widths = np.diff(self.event_times[:count], prepend=0, append=end)
        # A running sum adds in one fixed order, whatever the batch.
        return np.cumsum(curves[:, : count + 1] * widths, axis=1)[:, -1]


def settled(survival: Floats) -> Floats:
    """Lowers in place what rounding has lifted above one half."""
    return np.minimum(survival, 0.5, out=survival, where=survival <= _HALF)


def median_time(curves: Curves, event_times: Floats, whole: Floats) -> Floats:
    """[row] the first event time with at most half of `whole` [row, 1] left, or NaN."""
    half, n_times = _HALF * whole, len(event_times)
    if curves.is_whole:
        n_above = n_times - (curves.survival[:, 1:] <= half).sum(axis=1)
    else:
        count = np.zeros(half.shape, np.intp)
        for bit in reversed(range(n_times.bit_length())):
            further = np.where(count + (1 << bit) > n_times, count, count + (1 << bit))
            count = np.where(curves.survival_at(further) <= half, count, further)
        n_above = count[:, 0]
    return np.where(n_above < n_times, event_times.take(n_above, mode="clip"), np.nan)
