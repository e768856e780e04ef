"""The weight of one model beside another, from rows that neither has seen."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Floats, Ints, effective_size
from ..base.runner import Runner
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..data.rows import SurvivalData
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.target import ANY_EVENT, every_target
from ..scores.forecasts import forecast
from ..scores.likelihood import Terms, terms_of
from ..scores.time_dependent import AtTime
from .thinning import thinned

_MOST_SUBJECTS = 2500  # of each kind of end: one number is fitted

Weighing = Callable[[Model, Model, Rows, Ints, SurvivalData, Runner], Floats]
"""[target] the first model's weight, for all causes together and then for each.

It is given every training row as held out, and the places of those that both models answer for.
"""


def by_likelihood(
    one: Model, other: Model, every: Rows, rows: Ints, data: SurvivalData, runner: Runner
) -> Floats:
    """One weight for all targets, which maximises the log likelihood less 2 (w − ½)²."""
    outcomes = data.outcomes.take(rows)
    size = effective_size(outcomes.weight)
    picked, own = thinned(outcomes, _MOST_SUBJECTS)
    ours, theirs = (np.array(terms_of(model, every[rows[picked]], own)) for model in (one, other))
    weights = np.linspace(0, 1, 101)
    logs = [np.average(Terms(*(w * ours + (1 - w) * theirs)).logs, 0, own.weight) for w in weights]
    best = weights[np.argmax(size * np.array(logs) - 2 * (weights - 0.5) ** 2)]
    return np.full(1 + len(data.causes), best)


def by_brier_score(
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
