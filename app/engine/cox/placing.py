"""Scores of risk from intervals alone, and the exact times that follow from them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..data.features import Feature
from ..outcomes.density import Density
from ..outcomes.outcomes import FOLDS, Outcomes
from ..outcomes.weibull import Weibull
from .by_cause import of_cause
from .design import Design
from .tuning import PENALTIES

_FLOOR = 0.02  # of the mean risk


def linear_scores(features: Sequence[Feature], x: Floats, outcomes: Outcomes) -> Floats:
    """[score, row] the log hazard ratios of any event, and then of each cause."""
    each = [outcomes, *(_alone(outcomes, k) for k in range(outcomes.n_causes))]
    return np.array([_log_ratios(features, x, own) for own in each])


def _alone(rows: Outcomes, cause: int) -> Outcomes:
    """Other causes censor at their intervals' middles, which is near enough for a score of risk."""
    own, lower = of_cause(rows, cause), rows.last_event_free.clip(0)
    time = np.where(own.event, rows.time, (lower + rows.time) / 2)
    return replace(own, time=time, lower=np.where(own.event, lower, time), dealt=rows.folds)


def _log_ratios(features: Sequence[Feature], x: Floats, outcomes: Outcomes) -> Floats:
    """[row] by a Weibull regression without its fold. The penalty falls for as long as that helps.

    A row without weight gets 0.
    """
    rows, found = np.flatnonzero(outcomes.weight > 0), np.zeros(len(x))
    if not outcomes.event.any():
        return found
    own = Weibull.of(outcomes.take(rows))
    design = Design(features, x, rows, own.weight * own.of_events.sum() / own.weight.sum())
    if not design.variance > 1e-9:
        return found
    left_out = outcomes.folds[rows] == np.arange(FOLDS)[:, None]
    fits, best = own.start(design, FOLDS), -np.inf
    for penalty in PENALTIES * design.variance:
        fits = own.solve(design, penalty, fits, 1.0 - left_out)
        if not (gain := own.terms(fits, design)[0][left_out].sum()) > best:
            break
        found[rows], best = (design.log_risks(fits[:, 2:]) * left_out).sum(axis=0), gain
    return found


def as_score(risk: Floats) -> Floats:
    """[row] from a model's out-of-bag risks. A row without one gets their mean."""
    is_known = np.isfinite(risk)
    if not risk[is_known].any():
        return np.zeros(len(risk))
    score: Floats = np.log(np.where(is_known, risk / risk[is_known].mean(), 1) + _FLOOR)
    return score


def smoothly_placed(
    features: Sequence[Feature], x: Floats, outcomes: Outcomes, *risks: Floats
) -> Outcomes:
    """With each event at an exact time, by the smooth estimate for its features and `risks`."""
    if outcomes.lower is None:
        return outcomes
    scores = np.array([*linear_scores(features, x, outcomes), *map(as_score, risks)])
    return replace(outcomes, time=Density.of(outcomes, scores).drawn(outcomes), lower=None)
