"""Drawing a time for each event within its interval, as trees and the Cox model need exact ones.

The first draw follows a smooth estimate with proportional hazards. For each later one, a small
forest grows on the draw before. Its out-of-bag risks improve that estimate, and its curves are
mixed in as far as they make the intervals likelier. No score ever sees these times.
"""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.runner import Runner
from ..cox.placing import as_score, linear_scores
from ..data.features import Feature
from ..data.params import Params
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..growth.growing import grow
from ..model.questions import Perturbation
from ..outcomes.density import Density, evenly, positions_among
from ..outcomes.outcomes import Outcomes
from ..scores.likelihood import awaited
from ..splitting.coding import Coded
from .calibration import calibrated

_TURNS, _TREES, _PARTS, _TIMES = 3, 40, 5, 100
_WEIGHTS = np.arange(20) / 20  # of the forest, beside the smooth estimate


def imputed(
    data: SurvivalData, features: tuple[Feature, ...], x: Floats, params: Params, runner: Runner
) -> SurvivalData:
    """With exact times. `x` is the rows as trees of these `features` read them."""
    rows, seed, n_rows = data.outcomes, params.seed or 0, len(x)
    linear = linear_scores(features, x, rows)
    density = Density.of(rows, linear)
    exact = replace(data, time=density.drawn(rows, seed), time_lower=None)
    larger = min(4 * (params.min_rows or 1), max(n_rows // 10, 1))
    small = Params(n_trees=_TREES, min_rows=larger, mtry=params.mtry, max_depth=params.max_depth)
    for turn in range(_TURNS):
        step = runner.within("imputing", turn, _TURNS)
        own = replace(small, seed=seed + 1 + turn).resolve(n_rows, len(features))
        coarse = _on_few_times(exact) if rows.is_truncated or rows.n_causes else exact
        trees, in_bag = grow(Coded.of(coarse, features, x), own, step)
        table, has_entry = coarse.outcomes.life_table, rows.is_truncated
        forest = Forest(features, table, trees, causes=data.causes, has_entry=has_entry)
        held_out = forest.held_out(in_bag, data)
        questions = (Perturbation(rows, [], target) for target in forest.targets)
        risks = [forest.model.perturbed_risks(held_out, each, step)[0] for each in questions]
        density = Density.of(rows, np.array([*linear, *map(as_score, risks)]))
        edges = density.placed(rows, np.linspace(0, 1, _PARTS + 1))
        if rows.event[forest.model.answers(held_out)].any():
            forest = calibrated(forest, in_bag, data, step)
        survival = awaited(forest.model, held_out, rows, edges)
        chances = _chances(rows, survival, density.likelihoods(rows))
        wanted = evenly(rows, -survival[:, -1], own.seed or 0)[:, None]
        positions = positions_among(chances, wanted)
        exact = replace(exact, time=density.placed(rows, positions)[:, 0])
    return exact


def _on_few_times(data: SurvivalData) -> SurvivalData:
    """Events move up to the next of a few. With entry or causes, a curve costs a pass over all."""
    times = np.unique(data.time[data.event])
    few = times[:: -(len(times) // _TIMES + 1)][::-1]
    later = few.take(few.searchsorted(data.time), mode="clip")
    return replace(data, time=np.where(data.event, later, data.time))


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
