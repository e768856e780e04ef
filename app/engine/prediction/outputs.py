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
    quantiles: Floats | None = None  # [row, share] when so many have had the event, or NaN
    quantiles_lower: Floats | None = None
    quantiles_upper: Floats | None = None
    expected_events: Floats | None = None  # [row, time] the mean count of events that repeat
    expected_events_lower: Floats | None = None  # with a `level`, the limits of that mean
    expected_events_upper: Floats | None = None  # infinite past the follow-up, without a tail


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
