"""Partial dependence: the mean prediction over rows, with one feature set to some values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.questions import Profile
from ..outcomes.target import Target
from ..prediction.extrapolation import Ranges, beyond_follow_up, thin_follow_up
from ..prediction.outputs import checked_times


@dataclass(frozen=True)
class Dependence:
    """Means over the rows, by their weights. A warning's `rows` are places among the values."""

    times: Floats
    survival: Floats  # [value, time]
    risk: Floats  # [value] of the cause, if one is asked for
    warnings: tuple[Caution, ...] = ()
    incidence: Floats | None = None  # [value, time] of that cause


def partial_dependence(
    forest: Forest,
    data: SurvivalData,
    feature: str,
    values: ArrayLike,
    times: ArrayLike,
    runner: Runner | None = None,
    *,
    cause: str | None = None,
) -> Dependence:
    """The mean prediction over the rows of `data`, were all to have each value (Friedman, 2001).

    `values` are numbers, or a factor's labels. None or NaN is missing. `times` are in the unit of
    the training times.
    """
    names = [each.name for each in forest.features]
    require(feature in names, f"There is no feature {feature}.")
    j, target = names.index(feature), Target.named(forest.causes, cause)
    alone = Encoder(forest.features[j : j + 1])
    given, of_cells = alone.read({feature: values})
    coded, grid = alone.apply_cut_points(given)[:, 0], checked_times(times)
    x, share = data.x_for(forest.features), data.outcomes.weight / data.outcomes.weight.sum()
    means = forest.model.dependence(Profile(x, share, j, coded, grid, target), runner or Runner())
    warnings = [each for each in of_cells if each.code == "unseen_label"]
    warnings += Ranges(forest.features[j : j + 1]).warnings(given)
    warnings += thin_follow_up(means.unfollowed, grid.max(initial=0))
    warnings += beyond_follow_up(grid.max(initial=0), forest.timeline.last_time)
    survival = np.minimum(means.survival, 1) if forest.scaled else means.survival
    incidence = None if cause is None else np.maximum(target.reported(means.event_free), 0)
    return Dependence(grid, survival, means.risk, tuple(warnings), incidence)
