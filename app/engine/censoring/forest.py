"""A small forest whose event is censoring."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.growing import grow, training_features
from ..model.estimates import Demand
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..scores.censoring import Conditional
from ..splitting.coding import Coded
from .covariates import Covariates
from .screen import censored_by, some_of

_TREES, _MOST_SUBJECTS, _MOST_TIMES = 16, 3000, 32
_MOST_GROWN_HERE = 1000  # a pool would only slow the forest of so few subjects
_LEAST_LEAF, _MOST_LEAF, _LEAVES = 25, 150, 20


def fit_conditional(
    outcomes: Outcomes, covariates: Covariates, time: float, runner: Runner
) -> Conditional:
    """G up to this time. A subject helps to estimate its own curve, as it does with Kaplan-Meier.

    That bounds the weights, and makes those of a leaf sum to its size. The seed is fixed.
    """
    duration, is_censored = censored_by(outcomes, time)
    rows = some_of(len(duration), _MOST_SUBJECTS)
    if not is_censored[rows].any():
        return Conditional(outcomes, np.array([-1.0]), np.ones((len(duration), 1), np.float32))
    distinct = np.unique(duration[rows][is_censored[rows]])
    x, features = _matrix(covariates, len(duration))
    # Here the k-th time of censoring is 2k + 1, and an event that ties with it comes first.
    steps = 2 * distinct.searchsorted(duration[rows]) + is_censored[rows]
    weight = outcomes.weight[rows] if outcomes.is_weighted else None
    data = SurvivalData(features, x[rows], steps, is_censored[rows], weight)
    model = _grown(
        data, runner if len(rows) > _MOST_GROWN_HERE else replace(runner, executor=None)
    ).model

    times = _spread(duration[rows][is_censored[rows]], distinct)
    knots = np.column_stack((np.nextafter(times, -np.inf), times)).ravel()
    asked = (2.0 * distinct.searchsorted(times)[:, None] + [0, 1]).ravel()
    curves = np.ones((len(x), 1 + len(asked)), np.float32)
    predictor = model.predictor(Demand(len(x), asked))
    for part in slices(len(x), model.rows_at_once):
        runner.report("censoring", part.start, len(x))
        for some, found in predictor(Rows(x[part])).batches(part.start):
            curves[some, 1:] = found.survival(asked)
    return Conditional(outcomes, np.append(-1.0, knots), curves)


def _matrix(covariates: Covariates, count: int) -> tuple[Floats, tuple[Feature, ...]]:
    """With the labels that no model knows as one more."""
    if not covariates.columns:
        return np.zeros((count, 1)), (Feature("constant"),)
    x, features = covariates.matrix(), []
    for j, feature in enumerate(covariates.features):
        if feature.kind == "factor":
            x[:, j] += 1
            size = len(feature.labels or ()) + 1
            features.append(Feature(str(j), tuple(map(str, range(size)))))
        else:
            features.append(Feature(str(j)))
    return np.ascontiguousarray(x), tuple(features)


def _grown(data: SurvivalData, runner: Runner) -> Forest:
    count, varies = len(data.features), bool((data.x != data.x[0]).any())
    params = Params(
        n_trees=_TREES if varies else 1,
        sampling="bootstrap" if varies else "subsample",
        sample_fraction=None if varies else 1,
        mtry=min(count, max(4, int(np.sqrt(count)))),
        min_rows=int(np.clip(len(data.x) // _LEAVES, _LEAST_LEAF, _MOST_LEAF)),
        seed=0,
        search="exact",  # which costs little for so small a forest
    ).resolve(len(data.x), count)
    features = training_features(data, params)
    trees, _ = grow(Coded.of(data, features, data.x), params, runner.within("censoring", 0, 1))
    return Forest(features, data.outcomes.life_table, trees)


def _spread(times: Floats, distinct: Floats) -> Floats:
    """Some of the times, with the first, the last and any that many share."""
    if len(distinct) <= _MOST_TIMES:
        return distinct
    rising = np.sort(times)
    by_rank = rising[np.linspace(0, len(rising) - 1, _MOST_TIMES * 3 // 4).astype(np.intp)]
    even = np.linspace(distinct[0], distinct[-1], _MOST_TIMES // 4)
    return np.union1d(by_rank, distinct[distinct.searchsorted(even).clip(0, len(distinct) - 1)])
