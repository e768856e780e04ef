"""Joining a Cox model to a forest, by the weight that serves rows which neither has seen."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..base.runner import Runner
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..cox.by_cause import OfCause
from ..cox.tuning import NoCoxError
from ..data.rows import SurvivalData
from ..forest.blend import Blend
from ..forest.forest import Forest
from ..model.layers import Basics
from ..model.model import Model
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.target import ANY_EVENT, every_target
from ..scores.concordance import Pairs
from ..scores.forecasts import forecast
from ..scores.time_dependent import AtTime
from .thinning import thinned

_MOST_SUBJECTS = 2500  # of each kind of end: one number is fitted


@dataclass(frozen=True)
class BlendFit:
    """The errors are 1 - Harrell's C on the out-of-bag rows, and None where undefined."""

    forest_weight: float
    forest_error: float | None
    cox_error: float | None  # cross-validated


def best_weights(
    forest: Forest, in_bag: Ints, data: SurvivalData, cox: Sequence[OfCause], runner: Runner
) -> Floats:
    """[target] of the trees beside these Cox models: for all causes together, and then for each."""
    every = forest.held_out(in_bag, data)
    rows = np.flatnonzero(forest.model.answers(every) & (data.outcomes.weight > 0))
    if not data.outcomes.event[rows].any():
        raise NoCoxError("no event is out of bag, so the two cannot be weighed")
    blend = Blend(1.0, tuple(each.cox for each in cox))
    member = blend.cox(Basics(forest.timeline, forest.has_entry))
    return _first_weights(forest.model, member, every, rows, data, runner)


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
    pairs = Pairs(outcomes.take(is_scored))

    def error_of(member: Model) -> float | None:
        risk = member.perturbed_risks(rows, Perturbation(outcomes, []), runner)
        found = float(pairs.error(risk[:, is_scored])[0])
        return found if member.uses(len(forest.features)).any() and not np.isnan(found) else None

    cox = forest.blend.cox(Basics(forest.timeline, forest.has_entry))
    return BlendFit(forest.blend.forest_weight, error_of(forest.ensemble), error_of(cox))
