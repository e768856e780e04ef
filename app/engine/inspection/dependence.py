"""Partial dependence: the mean prediction over rows, with one feature set to some values."""

from dataclasses import dataclass, replace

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
from ..intervals.spread import risks_of
from ..model.agnostic import sampled
from ..model.questions import Profile
from ..prediction.confidence import Confidence
from ..prediction.extrapolation import Ranges, beyond_follow_up, thin_follow_up
from ..prediction.outputs import checked_times

_SHARED_BY_A_MEAN = 0.25  # the errors of single rows partly cancel


@dataclass(frozen=True)
class Dependence:
    """Means over the rows, by their weights. A warning's `rows` are places among the values."""

    times: Floats
    survival: Floats  # [value, time]
    risk: Floats  # [value] of the cause, if one is asked for
    warnings: tuple[Caution, ...] = ()
    incidence: Floats | None = None  # [value, time] of that cause
    survival_lower: Floats | None = None  # with a `level`, as the next three
    survival_upper: Floats | None = None
    incidence_lower: Floats | None = None
    incidence_upper: Floats | None = None
    expected_events: Floats | None = None  # [value, time] if events repeat. `survival` is empty.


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
    """The mean prediction over the rows of `data`, were all to have each value (Friedman, 2001).

    `values` are numbers, or a factor's labels. None or NaN is missing. `times` are in the unit of
    the training times. `level` adds limits, and needs a fit with `intervals`.
    """
    names = [each.name for each in forest.features]
    require(feature in names, f"There is no feature {feature}.")
    j, target = names.index(feature), forest.target(cause)
    alone = Encoder(forest.features[j : j + 1])
    given, of_cells = alone.read({feature: values})
    coded, grid = alone.apply_cut_points(given)[:, 0], checked_times(times)
    x, share = data.x_for(forest.features), data.outcomes.weight / data.outcomes.weight.sum()
    confidence, runner = None if level is None else forest.limits_at(level), runner or Runner()
    ends = confidence.spread.refits.ends if confidence else np.zeros(0)
    profile = Profile(x, share, j, coded, np.append(grid, ends), target, grid.max(initial=0))
    means = forest.model.dependence(profile, runner)
    warnings = [each for each in of_cells if each.code == "unseen_label"]
    warnings += Ranges(forest.features[j : j + 1]).warnings(given)
    warnings += thin_follow_up(means.unfollowed, profile.checked)
    warnings += beyond_follow_up(profile.checked, forest.timeline.last_time)
    if forest.is_recurrent:
        reported = {
            "incidence" if target.cause else "expected_events": target.reported(means.event_free)
        }
        return Dependence(grid, np.zeros((0, len(grid))), means.risk, tuple(warnings), **reported)
    survival = np.minimum(means.survival, 1) if forest.scaled else means.survival
    incidence = None if cause is None else np.maximum(target.reported(means.event_free), 0)
    asked = slice(len(grid))
    found = Dependence(
        grid,
        survival[:, asked],
        means.risk,
        tuple(warnings),
        None if incidence is None else incidence[:, asked],
    )
    if not confidence:
        return found
    deviations = _deviations(confidence, profile, runner)

    def limits(risks: Floats, place: int) -> Floats:
        own = Limits(confidence.spread, risks[:, len(grid) :], deviations[:, place], np.zeros(1))
        return own.at(risks[:, asked], grid)

    upper, lower = 1 - limits(1 - survival, 0)
    found = replace(found, survival_lower=lower, survival_upper=upper)
    if incidence is None or target.cause is None:
        return found
    lower, upper = limits(incidence, 1 + target.cause)
    return replace(found, incidence_lower=lower, incidence_upper=upper)


def _deviations(confidence: Confidence, profile: Profile, runner: Runner) -> Floats:
    """[value, target, span] from each refit's own mean over the rows."""
    profile, spread, means = sampled(profile), confidence.spread, []
    x = profile.x.copy()
    for k, value in enumerate(profile.values):
        runner.report("intervals", k, len(profile.values))
        x[:, profile.feature] = value
        means.append(np.tensordot(profile.share, risks_of(spread.refits.rates(x)), (0, 1)))
    return spread.of_risks(np.stack(means, axis=1), confidence.level, _SHARED_BY_A_MEAN)
