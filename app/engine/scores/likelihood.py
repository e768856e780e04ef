"""How likely a model finds outcomes that have no one known time: intervals, and repeated events.

A curve that jumps only at its training times gives an exact time no chance. So each is widened to
a span of time that holds a twentieth of the events.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, quantiles, slices
from ..curves.time_grid import BEFORE_START
from ..model.estimates import Demand
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Recurrences

_SPANS, _LEAST_CHANCE, _LEAST_WIDTH = 20, 1e-4, 0.02


class Terms(NamedTuple):
    """Arrays are [row]. Both are linear in a mixture of models."""

    chance: Floats  # of the outcome, or the rate at a repeated event. It is 1 without one.
    expected: Floats  # the repeated events while the row was watched

    @property
    def logs(self) -> Floats:
        logs: Floats = np.log(self.chance + _LEAST_CHANCE) - self.expected
        return logs


def terms_of(
    model: Model, rows: Rows, outcomes: Outcomes, later: Callable[[Floats], Floats] | None = None
) -> Terms:
    """`later` gives the chance of lasting from the end of the model's follow-up to any times."""
    spans = _widened(outcomes)
    if not outcomes.is_recurrent:
        before, after = (read(model, rows, spans, "survival") * (later(spans) if later else 1)).T
        return Terms((before - after * outcomes.event).clip(0), np.zeros(len(rows)))
    watched = np.column_stack(np.broadcast_arrays(outcomes.entry.times, outcomes.time))
    rate, expected = np.diff(read(model, rows, np.hstack((spans, watched)), "chf"))[:, ::2].T
    return Terms(np.where(Recurrences().is_case(outcomes), rate, 1), expected)


def read(model: Model, rows: Rows, times: Floats, curve: str) -> Floats:
    """[row, k] one of its curves, at each row's own `times`."""
    predictor = model.predictor(Demand(len(rows), times[0], per_row=True))
    found = np.empty(times.shape)
    for part in slices(len(rows), model.rows_at_once):
        for some, curves in predictor(rows[part]).batches(part.start):
            found[some] = getattr(curves, curve)(times[some])
    return found


def _widened(rows: Outcomes) -> Floats:
    """[row, 2] the bounds of its event, or twice its time of censoring."""
    lower, upper = rows.last_event_free.copy(), rows.time.copy()
    times, weight = rows.time[rows.event], rows.weight[rows.event]
    edges = np.append(
        BEFORE_START, np.unique(quantiles(times, np.arange(1, _SPANS + 1) / _SPANS, weight))
    )
    is_narrow = rows.event & (upper - lower < _LEAST_WIDTH * upper + 1e-300)
    span = edges.searchsorted(upper[is_narrow]).clip(max=len(edges) - 1)
    lower[is_narrow] = np.minimum(lower[is_narrow], edges[span - 1])
    upper[is_narrow] = np.maximum(upper[is_narrow], edges[span])
    return np.column_stack((lower, upper))
