"""Partial dependence: the mean prediction over rows, with one feature set to some values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Floats
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..data.encoding import Encoder
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..intervals.limits import Limits
from ..model.agnostic import sampled
from ..model.questions import Profile
from ..outcomes.outcomes import Outcomes
from ..prediction.confidence import Confidence
from ..prediction.extrapolation import Ranges, beyond_follow_up, thin_follow_up
from ..prediction.outputs import checked_times

_SHARED_BY_A_MEAN = 0.25  # the errors of single rows partly cancel


@dataclass(frozen=True)
class Dependence:
    """The result of `partial_dependence`: means over the rows, by their weights.

    The fields that end in `_lower` and `_upper` are confidence limits, and need a `level`.
    """

    times: Floats
    """[time] The times at which the curves were read."""
    survival: Floats
    """[value, time] The mean survival. It is empty for recurrent events."""
    risk: Floats
    """[value] The mean risk, of the cause if one was given."""
    warnings: tuple[Caution, ...] = ()
    """Reasons to doubt the result. Their `rows` are positions among the values."""
    incidence: Floats | None = None
    """[value, time] The mean cumulative incidence of the cause."""
    survival_lower: Floats | None = None
    """The lower limit of `survival`."""
    survival_upper: Floats | None = None
    """The upper limit of `survival`."""
    incidence_lower: Floats | None = None
    """The lower limit of `incidence`."""
    incidence_upper: Floats | None = None
    """The upper limit of `incidence`."""
    expected_events: Floats | None = None
    """[value, time] The mean number of recurrent events."""
    expected_events_lower: Floats | None = None
    """The lower limit of `expected_events`."""
    expected_events_upper: Floats | None = None
    """The upper limit of `expected_events`. It is infinite past the follow-up."""


def partial_dependence(
    forest: Forest,
    data: SurvivalData,
    feature: str,
    values: ArrayLike,
    times: ArrayLike,
    runner: Runner | None = None,
    *,
    cause: str | None = None,
    level: float | None = None,
) -> Dependence:
    """The mean prediction if all rows had the same value of one feature (Friedman, 2001).

    Args:
        forest: The model.
        data: The rows over which the predictions are averaged.
        feature: The name of the feature.
        values: The numbers or labels to give that feature. None or NaN stands for a missing value.
        times: The times at which the curves are read.
        runner: Where the work runs.
        cause: The name of a competing cause, which adds its `incidence`.
        level: A confidence level, which adds limits. It needs a fit with `intervals`.
    """
    names = [each.name for each in forest.features]
    require(feature in names, f"There is no feature {feature}.")
    j, target = names.index(feature), forest.target(cause)
    alone = Encoder(forest.features[j : j + 1])
    given, of_cells = alone.read({feature: values})
    coded, grid = alone.apply_cut_points(given)[:, 0], checked_times(times)
    x, share = data.x_for(forest.features), _shares(data.outcomes)
    confidence, runner = None if level is None else forest.limits_at(level), runner or Runner()
    ends = confidence.spread.refits.ends if confidence else np.zeros(0)
    profile = Profile(x, share, j, coded, np.append(grid, ends), target, grid.max(initial=0))
    means = forest.model.dependence(profile, runner)
    warnings = [each for each in of_cells if each.code == "unseen_label"]
    warnings += Ranges(forest.features[j : j + 1]).warnings(given)
    warnings += thin_follow_up(means.unfollowed, profile.checked)
    warnings += beyond_follow_up(profile.checked, forest.timeline.last_time)
    deviations = _deviations(confidence, profile, runner) if confidence else None
    asked = slice(len(grid))

    def limits(risks: Floats, cause: int | None) -> list[Floats | None]:
        if confidence is None or deviations is None:
            return [None, None]
        spread, at_ends = confidence.spread, risks[:, len(grid) :]
        own = Limits(spread, spread.place(cause), at_ends, deviations, np.zeros(1))
        return list(own.at(risks[:, asked], grid))

    curves: dict[str, Any] = {"survival": np.zeros((0, len(grid)))}
    if not forest.is_recurrent:
        survival = np.minimum(means.survival, 1) if forest.scaled else means.survival
        upper, lower = (None if k is None else 1 - k for k in limits(1 - survival, None))
        curves |= {"survival": survival[:, asked], "survival_lower": lower, "survival_upper": upper}
    if target.cause is not None:
        name, own = target.output, np.maximum(target.reported(means.event_free), 0)
        lower, upper = limits(own, target.cause)
        curves |= {name: own[:, asked], f"{name}_lower": lower, f"{name}_upper": upper}
    return Dependence(grid, risk=means.risk, warnings=tuple(warnings), **curves)


def _shares(rows: Outcomes) -> Floats:
    """[row] in the mean. A subject's spells share its weight if each event opens another.

    Otherwise subjects would count by their number of events, which would raise the mean count.
    """
    weight = rows.weight
    if rows.is_recurrent and rows.subject is not None:
        duration = rows.duration + np.finfo(float).tiny
        weight = weight * duration / np.bincount(rows.subject, duration)[rows.subject]
    shares: Floats = weight / weight.sum()
    return shares


def _deviations(confidence: Confidence, profile: Profile, runner: Runner) -> Floats:
    """[value, target, span] from each refit's own mean over the rows."""
    profile, spread, means = sampled(profile), confidence.spread, []
    x = profile.x.copy()
    for k, value in enumerate(profile.values):
        runner.report("intervals", k, len(profile.values))
        x[:, profile.feature] = value
        means.append(np.tensordot(profile.share, spread.risks_of(spread.refits.rates(x)), (0, 1)))
    return spread.of_risks(np.stack(means, axis=1), confidence.level, _SHARED_BY_A_MEAN)
