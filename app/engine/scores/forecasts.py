"""What a forest says about the rows that are scored."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices
from ..base.errors import require
from ..base.runner import Runner, Task
from ..data.rows import SurvivalData
from ..forest.ensemble import Forest
from ..prediction.outputs import Question
from ..prediction.predicting import Predictor
from ..trees.bags import Voters, out_of_bag_mask

_ROWS_PER_TASK = 1_000_000  # rows x trees


@dataclass(frozen=True)
class Asked:
    rows: Ints  # [scored row] its place in the data, rising
    is_first: Bools  # [scored row] of its subject's
    entry: Floats | None  # [scored row] None if no subject enters late
    times: Floats


@dataclass(frozen=True)
class Forecast:
    risk: Floats  # [scored row]
    spared: Floats  # [time, subject] survival, or 1 less the incidence of a cause
    ranks: bool = True  # without a split, out-of-bag curves differ only by who was left out


def is_left_out(forest: Forest, in_bag: Ints, n_rows: int) -> Bools:
    """[row] by some tree that has weight."""
    require(in_bag.shape == (forest.n_trees, (n_rows + 7) // 8), "in_bag is of other rows.")
    always_drawn = np.bitwise_and.reduce(in_bag[forest.votes.of_tree > 0], keepdims=True)
    left_out: Bools = out_of_bag_mask(always_drawn, n_rows)[0]
    return left_out


def forecast(
    forest: Forest,
    data: SurvivalData,
    in_bag: Ints | None,
    asked: Asked,
    cause: int | None,
    runner: Runner,
) -> Forecast:
    """With `in_bag`, each row by the parts of the model that did not see it."""
    risks, spared, done = [], np.empty((len(asked.times), asked.is_first.sum())), 0
    bags = None if in_bag is None else (in_bag, data.outcomes.folds)
    with runner.share((forest.predictor, data.x_for(forest.features), bags, asked)) as shared:
        parts = slices(len(asked.rows), _ROWS_PER_TASK // forest.n_trees)
        tasks = [Task((shared, part, cause), part.stop - part.start) for part in parts]
        for risk, curves in runner.map("predicting", _forecast_task, tasks):
            risks.append(risk)
            spared.T[done : done + len(curves)] = curves
            done += len(curves)
    return Forecast(np.concatenate(risks), spared, in_bag is None or forest.ranks_rows)


def _forecast_task(
    shared: tuple[Predictor, Floats, tuple[Ints, Ints] | None, Asked],
    part: slice,
    cause: int | None,
) -> tuple[Floats, Floats]:
    predictor, x, bags, asked = shared
    rows, is_first = asked.rows[part], asked.is_first[part]

    def voters(rows: Ints) -> Voters | None:
        return None if bags is None else Voters.of(*bags, rows)

    since = None if asked.entry is None else asked.entry[part][is_first]
    first, question = rows[is_first], Question(asked.times, ["survival"])
    found = predictor.predict(x[first], question, voters(first), since)
    risk = found.risk
    if cause is not None or len(first) < len(rows):
        walks = predictor.walk(x[rows], voters(rows))
        risk = np.concatenate([predictor.risk(walked, cause) for walked in walks])
    curves = found.survival if cause is None else found.causes[cause].incidence
    assert curves is not None
    return risk, curves if cause is None else 1 - curves
