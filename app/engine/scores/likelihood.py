"""How likely a model finds outcomes that have no one known time: intervals, and repeated events.

A curve that jumps only at its training times gives an exact time no chance. So each is widened to
a span of time that holds a twentieth of the events.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, quantiles, slices
from ..curves.curves import Curves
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
    """`later` is as for `awaited`."""
    spans = _widened(outcomes)
    if not outcomes.is_recurrent:
        before, after = awaited(model, rows, outcomes, spans, later).T
        return Terms((before - after * outcomes.event).clip(0), np.zeros(len(rows)))
    watched = np.column_stack(np.broadcast_arrays(outcomes.entry.times, outcomes.time))
    rate, expected = np.diff(read(model, rows, np.hstack((spans, watched)), "chf"))[:, ::2].T
    return Terms(np.where(Recurrences().is_case(outcomes), rate, 1), expected)


def awaited(
    model: Model,
    rows: Rows,
    outcomes: Outcomes,
    times: Floats,
    later: Callable[[Floats], Floats] | None = None,
) -> Floats:
    """[row, k] a curve that falls by the chance of the row's own kind of event, given its entry.

    For a row without an event it is survival. Events with the cause -1 are of one kind, which
    stands for all causes that no row has. `later` gives the chance of the row's own outcome by
    these times, for one who lasts to the end of the model's follow-up.
    """
    cause = np.where(outcomes.event, -1 if outcomes.cause is None else outcomes.cause, -1)
    is_rest, named = outcomes.event & (cause < 0), np.unique(cause[cause >= 0]).tolist()
    found, ended = np.empty(times.shape), later(times) if later else np.zeros((len(rows), 1))
    for some, whole in _batches(model, rows, times):
        curves, own = outcomes.entry.take(some).condition(whole), times[some]
        survival = curves.survival(own)
        found[some] = survival
        for k in named:
            incidence = curves.incidence(own, k)
            found[some] += is_rest[some, None] * incidence
            np.copyto(found[some], 1 - incidence, where=cause[some, None] == k)
        found[some] -= survival * ended[some]
    return np.nan_to_num(found)  # where the model gives no chance of reaching the entry


def read(model: Model, rows: Rows, times: Floats, curve: str) -> Floats:
    """[row, k] one of its curves, at each row's own `times`."""
    found = np.empty(times.shape)
    for some, curves in _batches(model, rows, times):
        found[some] = getattr(curves, curve)(times[some])
    return found


def _batches(model: Model, rows: Rows, times: Floats) -> Iterator[tuple[slice, Curves]]:
    predictor = model.predictor(Demand(len(rows), times[0], per_row=True))
    for part in slices(len(rows), model.rows_at_once):
        yield from predictor(rows[part]).batches(part.start)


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
