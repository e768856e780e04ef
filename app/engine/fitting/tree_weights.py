"""Tree weights (the paper's section 4.4) that minimise the integrated Brier score."""

import numpy as np

from ..base.arrays import Bools, Floats, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..censoring.covariates import Covariates
from ..censoring.study import Study
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.estimates import Demand, Predictor
from ..model.rows import Rows
from ..outcomes.target import Target
from ..scores.times import trapezoid_shares
from ..trees.leaf_curves import SurvivalLookup
from ..trees.routing import Router

_CELLS_AT_ONCE = 2_000_000  # rows x times x trees
_MOST_TASKS, _MOST_STEPS = 16, 20_000
_TOLERANCE = 1e-7  # of the score


def fit_weights(
    forest: Forest, data: SurvivalData, runner: Runner | None = None, *, cause: str | None = None
) -> Floats:
    """Find the tree weights that minimise the integrated Brier score, for `reweight`.

    The weights are 0 or more, and have a sum of 1. The score is that of `evaluate` at its default
    times. For weights w it equals wᵀQw, where Q holds the weighted products of the trees'
    residuals. No weights can be fitted with entry times, interval censoring or recurrent events.

    Args:
        forest: The model.
        data: Rows that the model has not seen.
        runner: Where the work runs.
        cause: The name of the competing cause to score. The default is any event.
    """
    target, data = (
        forest.target(cause),
        data.without_idle_entry(forest.timeline.times[0]),
    )
    require(cause is None or data.causes == forest.causes, "The data has other causes.")
    require(
        data.outcomes.kind == "right_censored" and not forest.is_recurrent,
        "No weights can be fitted to intervals, or to recurrent events.",
    )
    require(target.is_case(data.outcomes).any(), "There are no events.")
    require(
        forest.estimator.is_mean and not data.outcomes.entry.is_delayed,
        "With entry times a curve is no weighted mean over the trees, so no weights can be fitted.",
    )
    runner, counts = runner or Runner(), np.flatnonzero(data.outcomes.weight)
    outcomes, covariates = data.outcomes.take(counts), Covariates.of([(data.features, data.x)])
    study = Study.of(outcomes, covariates.take(counts), target, runner)
    times = study.times
    weight = np.column_stack([study.of_whole.weights(time).known[0] for time in times.tolist()])
    is_event_free = (outcomes.time[:, None] > times) | ~target.is_case(outcomes)[:, None]
    scored = is_event_free, np.sqrt(weight * trapezoid_shares(times))
    lookup = SurvivalLookup(forest.trees.leaves, forest.timeline.times, target.cause)
    rows_at_once = max(1, _CELLS_AT_ONCE // (len(times) * forest.n_trees))
    x = data.x_for(forest.features)[counts]
    (share, _), *others = forest.model.members()
    fixed = [(weight, member.predictor(Demand(len(x), times))) for weight, member in others]
    with runner.share((Router(forest.trees), lookup, x, scored, share, fixed)) as shared:
        parts = slices(len(x), max(rows_at_once, -(-len(x) // _MOST_TASKS)))
        tasks = [
            Task(
                (shared, times, target, part, rows_at_once),
                part.stop - part.start,
            )
            for part in parts
        ]
        products = sum(runner.map("scoring", _products, tasks), np.zeros(1))
    with runner.share(products) as shared_products:
        (weights,) = runner.map("weighting", _least_on_simplex, [Task((shared_products,))])
    return weights


def _products(
    shared: tuple[
        Router, SurvivalLookup, Floats, tuple[Bools, Floats], float, list[tuple[float, Predictor]]
    ],
    times: Floats,
    target: Target,
    part: slice,
    step: int,
) -> Floats:
    """[tree, tree] summed over some rows. The trees have a `share`, and other members the rest."""
    router, lookup, x, (is_event_free, root_weight), share, fixed = shared
    n_trees = len(router.roots)
    products = np.zeros((n_trees, n_trees))
    for first in range(part.start, part.stop, step):
        rows = slice(first, min(first + step, part.stop))
        survival = share * lookup.at(router.leaves_of(x[rows]).T, times)  # [tree, row, time]
        for own, predictor in fixed:
            for some, curves in predictor(Rows(x[rows])).batches():
                survival[:, some] += own * target.event_free(curves, times)
        residuals = ((survival - is_event_free[rows]) * root_weight[rows]).reshape(n_trees, -1)
        products += residuals @ residuals.T
    return products


def _least_on_simplex(products: Floats) -> Floats:
    """Projected gradient descent with momentum, which restarts whenever it points uphill."""
    mean = products.mean(axis=0)
    weights = ahead = np.full(len(mean), 1 / len(mean))
    # Weights move only within the simplex, so the curvature across it sets the step.
    curvature = np.linalg.norm(products - mean - mean[:, None] + mean.mean()) + _TOLERANCE**2
    age = 0
    for step in range(_MOST_STEPS):
        if step % 20 == 0:
            slope = products @ weights
            if 2 * (weights @ slope - slope.min()) <= _TOLERANCE:  # bounds what is left to gain
                break
        slope = products @ ahead
        moved = _onto_simplex(ahead - (slope - slope.min()) / curvature)
        age = 0 if (ahead - moved) @ (moved - weights) > 0 else age + 1
        weights, ahead = moved, moved + age / (age + 3) * (moved - weights)
    return weights


def _onto_simplex(point: Floats) -> Floats:
    falling = np.sort(point)[::-1]
    shift = ((np.cumsum(falling) - 1) / np.arange(1, len(point) + 1)).max()
    nearest: Floats = np.maximum(point - shift, 0)
    return nearest
