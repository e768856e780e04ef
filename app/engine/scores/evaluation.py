"""Judging a forest's curves against outcomes. Undefined scores are NaN."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Bools, Floats, Ints, quantiles, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.outcomes import Outcomes
from ..data.rows import SurvivalData
from ..forest.bags import out_of_bag_mask
from ..forest.ensemble import Forest, checked_times
from ..forest.predicting import Output, Prediction, Predictor
from .censoring import Censoring, trapezoid_shares
from .concordance import Pairs

_ROWS_PER_TASK = 1_000_000  # rows x trees


@dataclass(frozen=True)
class Calibration:
    """Groups of rows at one time, from the lowest predicted survival. Arrays are [group]."""

    n_rows: Ints
    predicted: Floats  # the mean
    observed: Floats  # Kaplan-Meier; NaN if the group is not followed so long


@dataclass(frozen=True)
class Evaluation:
    n_rows: int  # that were scored
    harrell_c: float
    uno_c: float
    times: Floats
    brier: Floats  # [time]
    reference_brier: Floats  # [time] of the training rows' Kaplan-Meier curve
    integrated_brier: float
    auc: Floats  # [time]
    calibration: list[Calibration]  # [time]


def evaluate(
    forest: Forest,
    data: SurvivalData,
    times: ArrayLike | None = None,
    *,
    in_bag: Ints | None = None,
    n_groups: int = 5,
    runner: Runner | None = None,
) -> Evaluation:
    """Score other rows, or with `in_bag` the training rows, each by the trees that left it out.

    docs/judging.md defines each score. Censoring weights come from the scored rows.
    """
    runner, x = runner or Runner(), data.x_for(forest.features)
    is_scored = data.outcomes.weight > 0
    if in_bag is not None:
        require(in_bag.shape == (forest.n_trees, (len(x) + 7) // 8), "in_bag is of other rows.")
        always_drawn = np.bitwise_and.reduce(in_bag[forest.votes.of_tree > 0], keepdims=True)
        is_scored &= out_of_bag_mask(always_drawn, len(x))[0]
    require(data.event[is_scored].any(), "No event can be scored. Use more trees, or other rows.")
    censoring = Censoring(data.outcomes.take(is_scored))
    grid = censoring.default_times() if times is None else checked_times(times)
    require(len(grid), "times must not be empty.")

    risk, survival = _predict(forest, x, grid, in_bag, is_scored, runner)
    # Without a split, out-of-bag curves differ only by which trees left a row out.
    if is_unranked := in_bag is not None and not forest.trees.has_splits:
        n_groups = 1
    reference = (forest.timeline if in_bag is None else data.outcomes.timeline).survival(grid)
    tasks = [
        Task((censoring, grid[k], survival[k], reference[k], n_groups)) for k in range(len(grid))
    ]
    scores, calibration = zip(*runner.map("scoring", _at_one_time, tasks), strict=True)
    brier, reference_brier, auc = np.array(scores).T
    pairs, ones = Pairs(censoring.outcomes), np.ones((1, len(risk)))
    uno_weight = censoring.event_weight**2 * (censoring.outcomes.time < grid.max())
    found = Evaluation(
        n_rows=len(risk),
        harrell_c=float(1 - pairs.error(risk[None])[0]),
        uno_c=float(pairs.weighted_c(risk, uno_weight[None], ones)[0]),
        times=grid,
        brier=brier,
        reference_brier=reference_brier,
        integrated_brier=float(trapezoid_shares(grid) @ brier),
        auc=auc,
        calibration=list(calibration),
    )
    if is_unranked:
        return replace(found, harrell_c=np.nan, uno_c=np.nan, auc=np.full(len(grid), np.nan))
    return found


def _predict(
    forest: Forest, x: Floats, times: Floats, in_bag: Ints | None, is_scored: Bools, runner: Runner
) -> tuple[Floats, Floats]:
    """The risk [scored row] and the survival [time, scored row]."""
    risk, survival = np.empty(is_scored.sum()), np.empty((len(times), is_scored.sum()))
    with runner.share(forest.predictor) as predictor:
        tasks = []
        for part in slices(len(x), 8 * max(1, _ROWS_PER_TASK // forest.n_trees // 8)):
            masks = None if in_bag is None else in_bag[:, part.start // 8 : (part.stop + 7) // 8]
            tasks.append(Task((predictor, x[part], times, masks, is_scored[part]), len(x[part])))
        done = 0
        for prediction in runner.map("predicting", _predict_task, tasks):
            rows = slice(done, done := done + len(prediction.risk))
            risk[rows], survival.T[rows] = prediction.risk, prediction.survival
    return risk, survival


def _predict_task(
    predictor: Predictor, x: Floats, times: Floats, in_bag: Ints | None, is_scored: Bools
) -> Prediction:
    outputs: list[Output] = ["survival"]
    voters = None if in_bag is None else out_of_bag_mask(in_bag, len(x)).T[is_scored]
    return predictor.predict(x[is_scored], times, outputs, voters=voters)


def _at_one_time(
    censoring: Censoring, time: float, survival: Floats, reference: float, n_groups: int
) -> tuple[list[float], Calibration]:
    outlives, weight = (each[:, 0] for each in censoring.weights(np.array([time])))
    briers = [float(np.sum(weight * (outlives - each) ** 2)) for each in (survival, reference)]
    if not censoring.uncensored(np.array([time]))[0]:
        briers = [np.nan, np.nan]
    calibration = _calibrate(censoring.outcomes, time, survival, n_groups)
    return [*briers, _auc(survival, outlives, weight)], calibration


def _auc(survival: Floats, outlives: Bools, weight: Floats) -> float:
    """The chance that an event up to the time has a lower predicted survival than a survivor."""
    order, event_weight = np.argsort(survival[outlives]), weight[~outlives]
    if not (len(order) and event_weight.any()):
        return np.nan
    survivors, so_far = survival[outlives][order], np.append(0, np.cumsum(weight[outlives][order]))
    below = so_far[np.searchsorted(survivors, survival[~outlives], side="left")]
    up_to = so_far[np.searchsorted(survivors, survival[~outlives], side="right")]
    return float(1 - np.average(below + up_to, weights=event_weight) / (2 * so_far[-1]))


def _calibrate(outcomes: Outcomes, time: float, survival: Floats, n_groups: int) -> Calibration:
    """Groups of about equal weight, in which equal predictions stay together."""
    edges = quantiles(survival, np.arange(1, n_groups) / n_groups, outcomes.weight)
    group, rows = np.searchsorted(edges, survival), []
    for members in (group == each for each in np.unique(group)):
        own = outcomes.take(members)
        observed = own.timeline.survival(np.array([time]))[0]
        is_known = time <= own.timeline.last_time or observed == 0
        predicted = np.average(survival[members], weights=own.weight)
        rows.append((members.sum(), predicted, observed if is_known else np.nan))
    n_rows, predicted, observed = np.array(rows).T
    return Calibration(n_rows.astype(int), predicted, observed)
