"""Joining a Cox model to a forest, by the weight that serves rows which neither has seen."""

from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Ints, effective_size
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..cox.member import CoxMember
from ..cox.tuning import NoCoxError, fit_cox
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.blend import Blend
from ..forest.forest import Forest
from ..model.model import Model
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import ANY_EVENT
from ..scores.cohorts import Cohort
from ..scores.concordance import Pairs
from ..scores.forecasts import forecast
from ..scores.time_dependent import AtTime

_MOST_SUBJECTS = 2500  # with an event, and without: one number is fitted


@dataclass(frozen=True)
class BlendFit:
    """The errors are 1 - Harrell's C on the out-of-bag rows, and None where undefined."""

    forest_weight: float
    forest_error: float | None
    cox_error: float | None  # cross-validated


def require_blendable(params: Params, n_causes: int) -> None:
    require(
        params.blend == "none" or not n_causes,
        "blend does not work with causes, as one Cox model gives no incidences. Leave one out.",
    )


def blended(
    forest: Forest, in_bag: Ints, data: SurvivalData, runner: Runner
) -> tuple[Forest, tuple[Caution, ...]]:
    """The forest with a Cox model, or else as it is and with the reason."""
    outcomes, every = data.outcomes, forest.held_out(in_bag, data)
    rows = np.flatnonzero(forest.model.answers(every) & (outcomes.weight > 0))
    try:
        if not outcomes.event[rows].any():
            raise NoCoxError("no event is out of bag, so the two cannot be weighed")
        cox = fit_cox(forest.features, every.x, outcomes, runner)
        member = CoxMember(cox, forest.model.grid)
        weight = _first_weight(forest.model, member, every, rows, data, runner)
        if not weight < 1:
            raise NoCoxError("it does not improve the forest's out-of-bag curves")
    except NoCoxError as error:
        message = f"The forest has all the weight, and the Cox model none: {error}."
        return forest, (Caution("cox_unused", message),)
    return replace(forest, blend=Blend(weight, cox)), ()


def _first_weight(
    one: Model, other: Model, every: Rows, rows: Ints, data: SurvivalData, runner: Runner
) -> float:
    """It minimises the subjects' summed Brier score, plus 2 (w − ½)²: a weak pull to ½.

    That score is the one of `evaluate`, at its default times.
    """
    # Here, as sending the forest's tables to a pool would take longer than these few rows do.
    here, outcomes = Runner(progress=runner.progress), data.outcomes.take(rows)
    n_subjects = effective_size(outcomes.by_subject()[1].weight)
    picked, outcomes = _thinned(outcomes)
    covariates = Covariates.of([(data.features, data.x)]).take(rows[picked])
    study = Study.of(outcomes, covariates, ANY_EVENT, here)
    ours, theirs = (
        forecast(model, every[rows[picked]], outcomes, study.schedule, ANY_EVENT, here).event_free
        for model in (one, other)
    )
    means = []
    for k, (cohort, times) in enumerate(study.schedule):
        for time, gap, own in zip(
            cohort.own_times(times), ours[k] - theirs[k], theirs[k], strict=True
        ):
            at = AtTime(study.censorings[k], ANY_EVENT, time, (own + 0 * gap)[None])
            terms = np.array([gap * (at.risks[0] - at.is_case), gap**2])
            means.append(at.weights.mean(np.nan_to_num(terms))[0])
    pull, size = np.nan_to_num(means).mean(axis=0) * n_subjects
    return float(np.clip((pull + 1) / (size + 2), 0, 1))


def _thinned(rows: Outcomes) -> tuple[Ints, Outcomes]:
    """The rows of some subjects, who are spread evenly over time and weighted to stand for all."""
    cohort = Cohort.of(rows)
    event, order = cohort.outcomes.event, np.argsort(cohort.outcomes.time, kind="stable")
    factor = np.zeros(len(order))
    for alike in (order[event[order]], order[~event[order]]):
        some = alike[:: len(alike) // _MOST_SUBJECTS + 1]
        factor[some] = len(alike) / max(len(some), 1)
    weight = rows.weight * factor[cohort.subject_of(rows)]
    picked = np.flatnonzero(weight)
    return picked, replace(rows, weight=weight / weight.max()).take(picked)


def members_scored(
    forest: Forest, in_bag: Ints, data: SurvivalData, error: float | None, runner: Runner
) -> BlendFit:
    """`error` is that of the whole model."""
    if len(members := forest.model.members()) == 1:
        return BlendFit(1.0, error, None)
    rows, outcomes = forest.held_out(in_bag, data), data.outcomes
    is_scored = forest.model.answers(rows) & (outcomes.weight > 0)
    pairs = Pairs(outcomes.take(is_scored))

    def error_of(member: Model) -> float | None:
        risk = member.perturbed_risks(rows, Perturbation(outcomes, []), runner)
        found = float(pairs.error(risk[:, is_scored])[0])
        return found if member.uses(len(forest.features)).any() and not np.isnan(found) else None

    (weight, trees), (_, cox) = members
    return BlendFit(weight, error_of(trees), error_of(cox))
