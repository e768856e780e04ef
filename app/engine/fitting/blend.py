"""Joining a Cox model to a forest, by the weight that serves rows which neither has seen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..base.errors import require
from ..base.runner import Runner
from ..base.warnings import Caution
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..cox.by_cause import OfCause, fit_each
from ..cox.tuning import NoCoxError
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.blend import Blend
from ..forest.forest import Forest
from ..model.counting import Counting
from ..model.layers import Basics
from ..model.model import Model
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import ANY_EVENT, every_target
from ..scores.concordance import Pairs
from ..scores.forecasts import forecast
from ..scores.likelihood import Terms, terms_of
from ..scores.time_dependent import AtTime
from ..splitting.coding import Coded
from .refitting import refitted
from .thinning import thinned

_MOST_SUBJECTS = 2500  # of each kind of end: one number is fitted
# A smaller share of trees adds little, and holds the extreme risks in where no multiplier helps.
_LEAST_WEIGHT = 0.1


@dataclass(frozen=True)
class BlendFit:
    """The errors are 1 - Harrell's C on the out-of-bag rows, and None where undefined."""

    forest_weight: float
    forest_error: float | None
    cox_error: float | None  # cross-validated


def with_cox(
    forest: Forest,
    in_bag: Ints,
    data: SurvivalData,
    exact: SurvivalData,
    coded: Coded | None,
    params: Params,
    runner: Runner,
) -> tuple[Forest, tuple[Caution, ...]]:
    """With the blend and the refits, which share their Cox models. Refits need `coded`.

    `exact` is the rows on which the trees grew.
    """
    if params.blend == "none" and coded is None:
        return forest, ()
    x, given = data.x_for(forest.features), params.forest_weight
    cox, best = list[OfCause](), np.ones(1 + len(forest.causes))
    why = "it does not improve the forest's out-of-bag curves"
    try:
        own = (
            exact.outcomes if exact is data else replace(exact.outcomes, dealt=data.outcomes.folds)
        )
        cox = fit_each(forest.features, x, own, runner)
        if given is None or coded is not None:
            best = _best_weights(forest, in_bag, data, cox, runner)
    except NoCoxError as error:
        require(cox or given in (None, 1), f"forest_weight needs a Cox model, but {error}.")
        why = str(error)
    warnings = tuple[Caution, ...]()
    if params.blend == "cox" and cox and (given is not None or best[0] < 1):
        chosen = best[0] * (best[0] >= _LEAST_WEIGHT or not params.calibrate)
        blend = Blend(float(chosen if given is None else given), tuple(each.cox for each in cox))
        forest = replace(forest, blend=blend)
    elif params.blend == "cox":
        message = f"The forest has all the weight, and the Cox model none: {why}."
        warnings = (Caution("cox_unused", message),)
    if coded is not None:
        forest = forest.within(refitted(forest, coded, data.outcomes, x, params, cox, best, runner))
    return forest, warnings


def _best_weights(
    forest: Forest, in_bag: Ints, data: SurvivalData, cox: Sequence[OfCause], runner: Runner
) -> Floats:
    """[target] of the trees beside these Cox models: for all causes together, and then for each."""
    every = forest.held_out(in_bag, data)
    rows = np.flatnonzero(forest.model.answers(every) & (data.outcomes.weight > 0))
    if not data.outcomes.event[rows].any():
        raise NoCoxError("no event is out of bag, so the two cannot be weighed")
    blend = Blend(1.0, tuple(each.cox for each in cox))
    member = blend.cox(Basics(forest.timeline, forest.has_entry))
    if data.recurrent or data.time_lower is not None:
        member = Counting(member, forest.timeline) if data.recurrent else member
        weight = _likeliest_weight(forest.model, member, every[rows], data.outcomes.take(rows))
        return np.full(1 + len(forest.causes), weight)
    return _first_weights(forest.model, member, every, rows, data, runner)


def _likeliest_weight(one: Model, other: Model, rows: Rows, outcomes: Outcomes) -> float:
    """Of the first model, by the likelihood less 2 (w − ½)²."""
    size = effective_size(outcomes.weight)
    picked, own = thinned(outcomes, _MOST_SUBJECTS)
    ours, theirs = (np.array(terms_of(model, rows[picked], own)) for model in (one, other))
    weights = np.linspace(0, 1, 101)
    logs = [np.average(Terms(*(w * ours + (1 - w) * theirs)).logs, 0, own.weight) for w in weights]
    return float(weights[np.argmax(size * np.array(logs) - 2 * (weights - 0.5) ** 2)])


def _first_weights(
    one: Model, other: Model, every: Rows, rows: Ints, data: SurvivalData, runner: Runner
) -> Floats:
    """Each minimises the subjects' summed Brier score, plus 2 (w − ½)²: a weak pull to ½.

    That score is the one of `evaluate`, at its default times. With causes it is summed over them.
    """
    # Here, as sending the forest's tables to a pool would take longer than these few rows do.
    here, outcomes = Runner(progress=runner.progress), data.outcomes.take(rows)
    n_subjects = effective_size(outcomes.by_subject()[1].weight)
    targets = every_target(outcomes.n_causes)[bool(outcomes.n_causes) :]
    picked, outcomes = thinned(outcomes, _MOST_SUBJECTS // len(targets))
    covariates = Covariates.of([(data.features, data.x)]).take(rows[picked])
    study, scored = Study.of(outcomes, covariates, ANY_EVENT, here), every[rows[picked]]
    sums = np.zeros((len(targets), 2))
    for target, of_target in zip(targets, sums, strict=True):
        ours, theirs = (
            forecast(model, scored, outcomes, study.schedule, target, here).event_free
            for model in (one, other)
        )
        for k, (cohort, times) in enumerate(study.schedule):
            gaps = ours[k] - theirs[k]
            for time, gap, own in zip(cohort.own_times(times), gaps, theirs[k], strict=True):
                at = AtTime(study.censorings[k], target, time, (own + 0 * gap)[None])
                terms = np.nan_to_num([gap * (at.risks[0] - at.is_case), gap**2])
                of_target += np.nan_to_num(at.weights.mean(terms)[0])
    # Windows follow one another, so each adds evidence. Times from one start repeat it.
    sums = np.vstack((sums.sum(axis=0), sums[: outcomes.n_causes]))
    pull, size = sums.T * n_subjects / (1 if study.window else len(study.times))
    weights: Floats = np.clip((pull + 1) / (size + 2), 0, 1)
    return weights


def members_scored(
    forest: Forest, in_bag: Ints, data: SurvivalData, error: float | None, runner: Runner
) -> BlendFit:
    """`error` is that of the whole model."""
    if forest.blend is None:
        return BlendFit(1.0, error, None)
    rows, outcomes = forest.held_out(in_bag, data), data.outcomes
    is_scored = forest.ensemble.answers(rows) & (outcomes.weight > 0)
    pairs = Pairs(forest.target().ranked(outcomes.take(is_scored)))

    def error_of(member: Model) -> float | None:
        member = Counting(member, forest.timeline) if forest.is_recurrent else member
        risk = member.perturbed_risks(rows, Perturbation(outcomes, []), runner)
        found = float(pairs.error(risk[:, is_scored])[0])
        return found if member.uses(len(forest.features)).any() and not np.isnan(found) else None

    cox = forest.blend.cox(Basics(forest.timeline, forest.has_entry))
    return BlendFit(forest.blend.forest_weight, error_of(forest.ensemble), error_of(cox))
