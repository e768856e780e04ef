"""The robust variance: that of the influences of the rows, summed within each unit of drawing."""

import numpy as np

from ..base.arrays import Floats, Ints, opens_run, run_sizes, running
from ..outcomes.outcomes import Outcomes


def needs_robust(rows: Outcomes) -> bool:
    """A subject's spells need none if only one of them can hold an event."""
    return rows.is_recurrent or rows.is_weighted or rows.units[1] < rows.n_subjects


def steps_at_risk(rows: Outcomes) -> tuple[Ints, Ints]:
    """[row] how many event times have passed when it enters, and when it ends."""
    line = rows.life_table
    return np.broadcast_to(line.passed(rows.entry.times), rows.time.shape), line.passed(rows.time)


def robust_variance(rows: Outcomes, terms: Floats, on_entry: Floats, at_end: Floats) -> Floats:
    """[1 + event time] of a curve on which a row's influence is a combination of some `terms`.

    The terms are [term, 1 + event time]. A row's coefficients [term, row] start from 0, and change
    by `on_entry` and by `at_end`. Only then do the sums of their products change.
    """
    unit, step = np.tile(rows.units[0], 2), np.concatenate(steps_at_risk(rows))
    order = np.lexsort((step, unit))
    change = np.hstack((on_entry * rows.weight, at_end * rows.weight))[:, order]
    after = running(change, run_sizes(opens_run(unit[order])))
    before, step, variance = after - change, step[order], np.zeros(terms.shape[1])
    for j, k in zip(*np.triu_indices(len(terms)), strict=True):
        gain = after[j] * after[k] - before[j] * before[k]
        products = np.bincount(step, gain, len(variance)).cumsum()
        variance += (1 + (j != k)) * terms[j] * terms[k] * products
    return variance.clip(0)
