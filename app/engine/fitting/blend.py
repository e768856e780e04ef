"""Joining a Cox model to a forest, by the weight that serves rows which neither has seen."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..cox.model import Cox
from ..cox.tuning import NoCoxError, fit_cox
from ..data.outcomes import Outcomes
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest
from ..prediction.blending import Blend
from ..scores.censoring import Censoring
from ..scores.cox_forecasts import cox_forecast
from ..scores.forecasts import Asked, forecast, is_left_out

_MOST_SUBJECTS = 2500  # with an event, and without: one number is fitted


def require_blendable(params: Params, n_causes: int) -> None:
    require(
        params.blend == "none" or not n_causes,
        "blend does not work with causes, as one Cox model gives no incidences. Leave one out.",
    )


def blended(
    forest: Forest, in_bag: Ints, data: SurvivalData, runner: Runner
) -> tuple[Forest, tuple[Caution, ...]]:
    """The forest with a Cox model, or else as it is and with the reason."""
    outcomes = data.outcomes
    rows = np.flatnonzero(is_left_out(forest, in_bag, len(data.x)) & (outcomes.weight > 0))
    try:
        if not outcomes.event[rows].any():
            raise NoCoxError("no event is out of bag, so the two cannot be weighed")
        cox = fit_cox(forest.features, data.x_for(forest.features), outcomes, runner)
        weight = _forest_weight(replace(forest), cox, in_bag, data, rows, runner)
        if not weight < 1:
            raise NoCoxError("it does not improve the forest's out-of-bag curves")
    except NoCoxError as error:
        message = f"The forest has all the weight, and the Cox model none: {error}."
        return forest, (Caution("cox_unused", message),)
    return replace(forest, blend=Blend(weight, cox)), ()


def _forest_weight(
    forest: Forest, cox: Cox, in_bag: Ints, data: SurvivalData, rows: Ints, runner: Runner
) -> float:
    """It minimises the subjects' summed Brier score, plus 2 (w − ½)²: a weak pull to ½."""
    first, subjects = data.outcomes.take(rows).by_subject()
    n_subjects = effective_size(subjects.weight)
    picked, subjects = _thinned(subjects)
    rows, censoring = rows[first[picked]], Censoring(subjects)
    asked = Asked(rows, np.ones(len(rows), bool), subjects.entry, censoring.default_times())
    # Here, as sending the forest's tables to a pool would take longer than these few rows do.
    ours = forecast(forest, data, in_bag, asked, None, Runner(progress=runner.progress)).spared.T
    log_risk = cox.log_risk(data.x_for(forest.features)[rows], data.outcomes.folds[rows])
    theirs = cox_forecast(cox, forest.timeline, log_risk, asked).spared.T
    outlives = np.greater.outer(subjects.time, asked.times)
    gap, residual = ours - theirs, outlives - theirs
    means: Floats = censoring.mean(np.array([gap * residual, gap**2]), asked.times)
    pull, size = np.nan_to_num(means).mean(axis=1) * n_subjects
    return float(np.clip((pull + 1) / (size + 2), 0, 1))


def _thinned(subjects: Outcomes) -> tuple[Ints, Outcomes]:
    """Some of them, spread evenly over time, and weighted to stand for all."""
    order, weight = np.argsort(subjects.time, kind="stable"), np.zeros(len(subjects.time))
    for alike in (order[subjects.event[order]], order[~subjects.event[order]]):
        some = alike[:: len(alike) // _MOST_SUBJECTS + 1]
        weight[some] = subjects.weight[some] * len(alike) / max(len(some), 1)
    picked = np.flatnonzero(weight)
    return picked, replace(subjects, weight=weight / weight.max()).take(picked)
