"""Fewer rows and trees, for fitting a few numbers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base.arrays import Ints
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.rows import HeldOut, Rows
from ..outcomes.outcomes import Outcomes
from ..scores.cohorts import Cohort

_TREES, _LEAST_TREES, _MOST_STEPS = 40, 16, 6_000_000  # the tables of more would be large


class Sketch(NamedTuple):
    whole: Forest
    few: Forest  # its first trees
    rows: Rows  # of training, as those trees left them out

    @classmethod
    def of(cls, forest: Forest, in_bag: Ints, data: SurvivalData) -> "Sketch":
        rows = forest.held_out(in_bag, data)
        assert rows.held_out is not None
        steps_per_tree = len(forest.trees.leaves.time) // forest.n_trees + 1
        count = int(np.clip(_MOST_STEPS // steps_per_tree, _LEAST_TREES, _TREES))
        held_out = HeldOut(in_bag[:count], rows.held_out.folds, rows.held_out.index)
        few = replace(forest, trees=forest.trees[:count], weights=None)
        return cls(forest, few, Rows(rows.x, held_out))


def thinned(rows: Outcomes, most: int) -> tuple[Ints, Outcomes]:
    """The rows of up to `most` subjects of each kind of end, weighted to stand for all.

    They are spread evenly over time.
    """
    cohort = Cohort.of(rows)
    own, order = cohort.outcomes, np.argsort(cohort.outcomes.time, kind="stable")
    kind, factor = (own.event if own.cause is None else own.cause)[order], np.zeros(len(order))
    for alike in (order[kind == each] for each in np.unique(kind)):
        step = len(alike) // most + 1
        factor[alike[(step - 1) // 2 :: step]] = len(alike) / len(alike[(step - 1) // 2 :: step])
    weight = rows.weight * factor[cohort.subject_of(rows)]
    picked = np.flatnonzero(weight)
    return picked, replace(rows, weight=weight / weight.max()).take(picked)
