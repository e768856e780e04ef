"""Why a row gets its prediction: what each feature adds to the average one."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..base.runner import Progress, Runner
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.frames import Columns
from ..forest.forest import Forest
from ..prediction.elapsed import checked_elapsed
from .ahead import Ahead

Explained = Literal["risk", "survival", "incidence", "expected_events"]


@dataclass(frozen=True)
class Explanation:
    """The result of `explain`. All numbers are in the unit of the `output`."""

    output: Explained
    """The output that is explained."""
    features: tuple[str, ...]
    """The names of the features."""
    baseline: float
    """The value from which every row's contributions start."""
    value: Floats
    """[row] The prediction, as `Forest.predict` gives it."""
    contributions: Floats
    """[row, feature] A row's contributions add up to its `value` minus the `baseline`."""
    warnings: tuple[Caution, ...] = ()
    """The warnings of the predictions."""


def explain(
    forest: Forest,
    rows: Columns | ArrayLike,
    time: float | None = None,
    cause: str | None = None,
    *,
    elapsed: ArrayLike | None = None,
    extrapolate: bool = False,
    progress: Progress | None = None,
) -> Explanation:
    """Divide each row's prediction among its features.

    The trees' contributions are exact Shapley values, as in Lundberg et al. (2020).

    Args:
        forest: The model.
        rows: The rows to explain, as in `Forest.predict`.
        time: The time at which survival is explained, or a cause's incidence, or the expected
            number of recurrent events. Without a time, the risk is explained.
        cause: The name of a competing cause. The default is any event.
        elapsed: [row] How long each row has been event-free. `time` then counts from there, and
            "elapsed" is added as the last of the features.
        extrapolate: As in `Forest.predict`.
        progress: Is told how many trees are done, anew in each of several passes. It may raise an
            exception to stop the work.
    """
    target, encoder = forest.target(cause), Encoder(forest.features)
    require(elapsed is None or time is not None, "elapsed needs a time.")
    given, of_cells = encoder.read(rows)
    require(not (forest.is_recurrent and target.cause), "Only the recurrences can be explained.")
    asked: Any = (None, []) if time is None else ([time], [target.asked_as])
    found = forest.predict(given, *asked, elapsed=elapsed, extrapolate=extrapolate)
    output: Explained = "risk" if time is None else target.output
    own = found.causes[target.cause] if found.causes and target.cause is not None else found
    value, x = getattr(own, output).reshape(len(given)), encoder.apply_cut_points(given)
    runner = Runner(progress=progress)
    names = tuple(feature.name for feature in forest.features)
    if time is None or (elapsed is None and not extrapolate):
        baseline, parts = forest.model.contributions(x, target, time, runner)
    else:
        lasted = None if elapsed is None else checked_elapsed(elapsed, len(x))
        in_tail = [k for each in found.warnings if each.code == "extrapolated" for k in each.rows]
        ahead = Ahead(forest, target, time, forest.tail_if(extrapolate), runner)
        baseline, parts = ahead.contributions(x, value, lasted, np.isin(range(len(x)), in_tail))
        names += ("elapsed",) * (lasted is not None)
    return Explanation(output, names, baseline, value, parts, of_cells + found.warnings)
