"""Outcomes and curves in the forms that scikit-survival's users know."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import rsf

Array = NDArray[Any]
_DESIGN = ("entry", "subject", "group", "time_lower")


class CautionWarning(UserWarning):
    """The Python warning by which `RandomSurvivalForest` reports a `Caution`.

    Its message starts with the code.
    """


@dataclass(frozen=True, eq=False)
class StepFunction:
    """A right-continuous step function of time, as in scikit-survival."""

    x: Array
    """The times of the steps, in rising order."""
    y: Array
    """The values: `y[k]` holds from `x[k]` on."""
    start: float
    """The value before the first step."""

    @property
    def domain(self) -> tuple[float, float]:
        """The least and the greatest time at which the function can be read."""
        return 0.0, float(self.x[-1])

    def __call__(self, times: ArrayLike) -> Any:
        """Read the function.

        Args:
            times: A time or an array of times, within `domain`.
        """
        if (at := np.asarray(times)).dtype.kind not in "iuf":
            raise ValueError("Give times as numbers, in the unit of `x`.")
        if not ((at >= 0) & (at <= self.x[-1])).all():
            raise ValueError(f"Times must lie between 0 and the last follow-up, {self.x[-1]:g}.")
        return np.append(self.start, self.y)[self.x.searchsorted(at, "right")]


def make_y(
    event: ArrayLike,
    time: ArrayLike,
    *,
    entry: ArrayLike | None = None,
    subject: ArrayLike | None = None,
    group: ArrayLike | None = None,
    time_lower: ArrayLike | None = None,
) -> Array:
    """Make the `y` of `RandomSurvivalForest`: a structured array with one record for each row.

    The study's design is part of each record, so that cross-validation splits it with the outcome.
    The arguments are those of `SurvivalData.from_columns`.
    """
    given = {"event": event, "time": time, "entry": entry, "subject": subject, "group": group}
    given["time_lower"] = time_lower
    if any(map(np.ma.is_masked, given.values())):
        raise rsf.InvalidInputError("An outcome is masked. Fill it in, or drop its row.")
    fields = {name: np.asarray(values) for name, values in given.items() if values is not None}
    if len({values.shape for values in fields.values()}) > 1 or fields["time"].ndim != 1:
        raise rsf.InvalidInputError(f"{', '.join(fields)} need one value per row.")
    if fields["event"].dtype.kind in "iuf" and np.isin(fields["event"], (0, 1)).all():
        fields["event"] = fields["event"].astype(bool)
    y = np.empty(len(fields["time"]), [(name, values.dtype) for name, values in fields.items()])
    for name, values in fields.items():
        y[name] = values
    return y


def outcome_of(y: Any, causes: Sequence[str], recurrent: bool = False) -> dict[str, Any]:
    """As arguments of `SurvivalData.from_columns`."""
    names = y.dtype.names if isinstance(y, np.ndarray) else None
    if not names or len(names) < 2:
        raise rsf.InvalidInputError(
            "y must be a structured array of the event and then the time, as rsf.make_y gives it."
        )
    if unknown := [name for name in names[2:] if name not in _DESIGN]:
        raise rsf.InvalidInputError(
            f"After the event and the time, y may hold {', '.join(_DESIGN)}, but not {unknown[0]}."
        )
    event = y[names[0]]
    if not (causes or recurrent) and event.dtype.kind in "iuf" and not np.isin(event, (0, 1)).all():
        raise rsf.InvalidInputError(
            f"The first field of y, {names[0]}, must say whether the event was seen: 0 or 1. "
            "If its values are competing causes, name them in `causes`."
        )
    design = {name: y[name] for name in names[2:]}
    return {"event": event, "time": y[names[1]], "causes": causes, "recurrent": recurrent} | design
