"""What a prediction holds."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats
from ..base.errors import require
from ..base.warnings import Caution
from ..data.frames import numbers_of

Output = Literal["survival", "chf", "median", "rmst", "expected_events"]
DEFAULT_OUTPUTS: tuple[Output, ...] = ("survival", "chf", "median")
_COUNTS: tuple[Output, ...] = ("expected_events",)


@dataclass(frozen=True)
class CausePrediction:
    """The predictions for one competing cause."""

    name: str
    """The name of the cause."""
    risk: Floats
    """[row] The expected time lost to this cause, up to the last training event time."""
    incidence: Floats | None
    """[row, time] The cumulative incidence (Aalen and Johansen, 1978), with the output
    "survival"."""
    chf: Floats | None
    """[row, time] The cause-specific cumulative hazard, with the output "chf"."""
    incidence_lower: Floats | None = None
    """[row, time] The lower confidence limit of `incidence`, with a `level`."""
    incidence_upper: Floats | None = None
    """[row, time] The upper confidence limit of `incidence`, with a `level`."""


@dataclass(frozen=True)
class Prediction:
    """The predictions for some rows. An output that was not asked for is None.

    Times, `median`, `quantiles` and `rmst` are in the unit of the training times. The fields that
    end in `_lower` and `_upper` are confidence limits, and need a `level`.
    """

    times: Floats
    """[time] The times at which the curves were read."""
    risk: Floats
    """[row] The cumulative hazard summed over the training event times. Higher is worse. With
    `elapsed`, it is the cumulative hazard at the largest time."""
    survival: Floats | None = None
    """[row, time] The probability of being event-free."""
    chf: Floats | None = None
    """[row, time] The cumulative hazard. It is the mean of the leaves' Nelson-Aalen curves, so it
    need not equal −log `survival`."""
    median: Floats | None = None
    """[row] The median survival time, or NaN where survival stays above one half."""
    rmst: Floats | None = None
    """[row] The restricted mean survival time: the area under the curve up to the horizon."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the predictions of some rows, or of all."""
    causes: tuple[CausePrediction, ...] = ()
    """The outputs of each competing cause."""
    survival_lower: Floats | None = None
    """[row, time] The lower limit of `survival`."""
    survival_upper: Floats | None = None
    """[row, time] The upper limit of `survival`."""
    median_lower: Floats | None = None
    """[row] The lower limit of `median`, or NaN if it lies past the follow-up."""
    median_upper: Floats | None = None
    """[row] The upper limit of `median`, or NaN if it lies past the follow-up."""
    rmst_lower: Floats | None = None
    """[row] The lower limit of `rmst`."""
    rmst_upper: Floats | None = None
    """[row] The upper limit of `rmst`."""
    quantiles: Floats | None = None
    """[row, share] The time by which that share has had the event, or NaN if it never has."""
    quantiles_lower: Floats | None = None
    """[row, share] The lower limit of `quantiles`."""
    quantiles_upper: Floats | None = None
    """[row, share] The upper limit of `quantiles`."""
    expected_events: Floats | None = None
    """[row, time] The mean number of recurrent events by each time."""
    expected_events_lower: Floats | None = None
    """[row, time] The lower limit of that mean."""
    expected_events_upper: Floats | None = None
    """[row, time] The upper limit of that mean. Without a tail, it is infinite past the
    follow-up."""


def erase(prediction: Prediction, rows: Bools) -> None:
    for part in (prediction, *prediction.causes):
        for name, array in vars(part).items():
            if isinstance(array, np.ndarray) and name != "times":
                array[rows] = np.nan


def checked_outputs(
    outputs: Collection[Output], has_quantiles: bool, repeats: bool
) -> Collection[Output]:
    """The default ones stand for the count, if events repeat."""
    unknown = set(outputs).difference(get_args(Output))
    require(not unknown, f"Unknown outputs: {', '.join(sorted(unknown))}.")
    if not repeats:
        require(
            "expected_events" not in outputs, "expected_events needs a model of recurrent events."
        )
        return outputs
    if tuple(outputs) == DEFAULT_OUTPUTS:
        outputs = _COUNTS
    require(
        not has_quantiles and {"expected_events", "chf"}.issuperset(outputs),
        "A model of recurrent events gives expected_events and chf, and no chance of having had "
        "none. For that, train on each subject's first spell.",
    )
    return outputs


def checked_times(times: ArrayLike) -> Floats:
    require(np.ndim(times) == 1, "times must be a list of numbers >= 0.")
    grid = numbers_of(times, "times")
    require((grid >= 0).all(), "times must be a list of numbers >= 0.")
    return grid
