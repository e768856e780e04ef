"""Drawing a time for each event within its interval, as trees and the Cox model need exact ones.

The first draw follows the pooled rows. Each later one follows the out-of-bag curves of a small
forest on the draw before, calibrated to the intervals. No score ever sees these times.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.growing import grow
from ..model.estimates import Demand
from ..model.rows import Rows
from ..outcomes.density import Density, evenly
from ..splitting.coding import Coded
from .calibration import calibrated

_TURNS, _TREES, _PARTS, _POOLED_SHARE = 3, 40, 5, 0.05


def imputed(
    data: SurvivalData, features: tuple[Feature, ...], x: Floats, params: Params, runner: Runner
) -> SurvivalData:
    """With exact times. `x` is the rows as trees of these `features` read them."""
    if data.time_lower is None:
        return data
    rows, density, seed = data.outcomes, Density.of(data.outcomes), params.seed or 0
    exact, n_rows = data.pooled_draw(seed), len(x)
    edges = density.placed(rows, np.linspace(0, 1, _PARTS + 1))
    larger = min(4 * (params.min_rows or 1), max(n_rows // 10, 1))
    small = Params(n_trees=_TREES, min_rows=larger, mtry=params.mtry, max_depth=params.max_depth)
    for turn in range(_TURNS):
        step = runner.within("imputing", turn, _TURNS)
        own = replace(small, seed=seed + 1 + turn).resolve(n_rows, len(features))
        trees, in_bag = grow(Coded.of(exact, features, x), own, step)
        forest = Forest(features, exact.outcomes.life_table, trees)
        held_out = forest.held_out(in_bag, data)
        if rows.event[forest.model.answers(held_out)].any():
            forest = calibrated(forest, in_bag, data, step)
        risk, chances = _chances(forest, held_out, edges)
        so_far = np.pad(chances.cumsum(axis=1), ((0, 0), (1, 0)))
        wanted = evenly(rows, risk, own.seed or 0)[:, None]
        positions = ((wanted - so_far[:, :-1]) / chances).clip(0, 1).mean(axis=1, keepdims=True)
        exact = replace(exact, time=density.placed(rows, positions)[:, 0])
    return exact


def _chances(forest: Forest, rows: Rows, edges: Floats) -> tuple[Floats, Floats]:
    """Each row's hazard so far, and [row, part] how the chance of its interval is shared out."""
    predictor, survival = (
        forest.model.predictor(Demand(len(rows), edges[0], True)),
        np.empty(edges.shape),
    )
    for part in slices(len(rows), forest.model.rows_at_once):
        for some, curves in predictor(rows[part]).batches(part.start):
            survival[some] = curves.survival(edges[some])
    falls = np.maximum(-np.diff(survival), 0) + 1e-12
    shares = falls / falls.sum(axis=1, keepdims=True)
    return -survival[:, -1], (1 - _POOLED_SHARE) * shares + _POOLED_SHARE / _PARTS
