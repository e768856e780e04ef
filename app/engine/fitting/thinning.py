"""Fewer rows, for fitting a few numbers."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Ints
from ..outcomes.outcomes import Outcomes
from ..scores.cohorts import Cohort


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
