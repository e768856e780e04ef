"""Drawing a time for each event within its interval, as trees and the Cox model need exact ones.

The first draw follows a smooth estimate with proportional hazards. For each later one, a small
forest grows on the draw before. Its out-of-bag risks improve that estimate, and its curves are
mixed in as far as they make the intervals likelier. No score ever sees these times.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner
from ..cox.placing import as_score, log_ratios
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.growing import grow
from ..model.estimates import Demand
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.density import Density, evenly
from ..outcomes.outcomes import Outcomes
from ..splitting.coding import Coded
from .calibration import calibrated

_TURNS, _TREES, _PARTS = 3, 40, 5
_WEIGHTS = np.arange(20) / 20  # of the forest, beside the smooth estimate


def imputed(
    data: SurvivalData, features: tuple[Feature, ...], x: Floats, params: Params, runner: Runner
) -> SurvivalData:
    """With exact times. `x` is the rows as trees of these `features` read them."""
    rows, seed, n_rows = data.outcomes, params.seed or 0, len(x)
    linear = log_ratios(features, x, rows)
    density = Density.of(rows, linear[None])
    exact = replace(data, time=density.drawn(rows, seed), time_lower=None)
    larger = min(4 * (params.min_rows or 1), max(n_rows // 10, 1))
    small = Params(n_trees=_TREES, min_rows=larger, mtry=params.mtry, max_depth=params.max_depth)
    for turn in range(_TURNS):
        step = runner.within("imputing", turn, _TURNS)
        own = replace(small, seed=seed + 1 + turn).resolve(n_rows, len(features))
        trees, in_bag = grow(Coded.of(exact, features, x), own, step)
        forest = Forest(features, exact.outcomes.life_table, trees)
        held_out = forest.held_out(in_bag, data)
        (risk,) = forest.model.perturbed_risks(held_out, Perturbation(rows, []), step)
        density = Density.of(rows, np.array([linear, as_score(risk)]))
        edges = density.placed(rows, np.linspace(0, 1, _PARTS + 1))
        if rows.event[forest.model.answers(held_out)].any():
            forest = calibrated(forest, in_bag, data, step)
        survival = _survival(forest, held_out, edges)
        chances = _chances(rows, survival, density.likelihoods(rows))
        so_far = np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
        wanted = evenly(rows, -survival[:, -1], own.seed or 0)[:, None]
        positions = ((wanted - so_far[:, :-1]) / chances).clip(0, 1).mean(axis=1, keepdims=True)
        exact = replace(exact, time=density.placed(rows, positions)[:, 0])
    return exact


def _survival(forest: Forest, rows: Rows, edges: Floats) -> Floats:
    """[row, edge]"""
    predictor, survival = (
        forest.model.predictor(Demand(len(rows), edges[0], True)),
        np.empty(edges.shape),
    )
    for part in slices(len(rows), forest.model.rows_at_once):
        for some, curves in predictor(rows[part]).batches(part.start):
            survival[some] = curves.survival(edges[some])
    return survival


def _chances(rows: Outcomes, survival: Floats, smooth: Floats) -> Floats:
    """[row, part] how the chance of its interval is shared out, by the likeliest mixture.

    `smooth` [row] is that chance by the smooth estimate, under which the parts are equal.
    """
    falls, smooth = np.maximum(-np.diff(survival), 0), smooth + 1e-12
    ours = np.where(rows.event, falls.sum(axis=1), survival[:, -1])
    weight = rows.weight * (~rows.event | (rows.lower != rows.time))  # steps miss an exact time
    best = max(_WEIGHTS, key=lambda w: weight @ np.log(w * ours + (1 - w) * smooth))
    mixed = best * falls + (1 - best) * smooth[:, None] / _PARTS
    shares: Floats = mixed / mixed.sum(axis=1, keepdims=True)
    return shares
