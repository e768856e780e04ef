"""How many events a model expects of each row, over the time that the row was watched."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner, Task
from ..curves.curves import Curves
from ..curves.readable import Readable
from ..curves.thinned import rates_of
from ..model.calibrated import Causes, targets_of
from ..model.estimates import Demand, Predictor
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..tails.tail import Tail

_LEAST_SURVIVAL = 1e-3  # one row that outlives its whole leaf must not outweigh all others
_LEAST_PARTS = 4


@dataclass(frozen=True)
class Exposures:
    """Arrays are [cause, row], with one cause for any event."""

    risk: Floats
    survived: Floats  # the hazard of all steps that it outlived
    last_step: Floats  # the hazard at the time of its event or in its interval, of any cause


class Beyond(NamedTuple):
    """What continues the curves of a model without causes, from the `end` of its follow-up."""

    tail: Tail
    end: float


def exposures(
    model: Model,
    rows: Rows,
    outcomes: Outcomes,
    causes: Causes | None,
    runner: Runner,
    beyond: Beyond | None = None,
) -> Exposures:
    demand = causes.demand(len(rows)) if causes else Demand(len(rows), np.zeros(3), per_row=True)
    step = min(model.rows_at_once, -(-len(rows) // _LEAST_PARTS) if runner.executor else len(rows))
    with runner.share((model.predictor(demand), rows, outcomes, causes, beyond)) as shared:
        tasks = [Task((shared, part), part.stop - part.start) for part in slices(len(rows), step)]
        return Exposures(*np.concatenate(list(runner.map("calibrating", _task, tasks)), axis=2))


def _task(
    shared: tuple[Predictor, Rows, Outcomes, Causes | None, Beyond | None], part: slice
) -> Floats:
    predictor, rows, outcomes, causes, beyond = shared
    estimates, own = predictor(rows[part]), outcomes.take(np.arange(part.start, part.stop))
    risks = np.array([estimates.risk(target) for target in targets_of(causes)])
    expected = np.empty((2, *risks.shape))
    tails = beyond.tail.of(estimates, rows[part].x) if beyond else None
    for some, curves in estimates.batches(extra_cost=len(beyond.tail.knots) if beyond else 0):
        of_batch = own.take(np.arange(some.start, some.stop))
        if own.is_recurrent:
            expected[:, :, some] = by_rates(curves, of_batch, range(len(risks)))
        elif causes:
            expected[:, :, some] = by_cause(curves, of_batch, causes)
        else:
            later = tails[some].after(np.full((1, 1), beyond.end)) if tails and beyond else None
            expected[:, :, some] = of_any(curves, of_batch, later.alone if later else None)
    return np.array([risks, *expected])


def of_any(curves: Curves, own: Outcomes, later: Readable | None = None) -> Floats:
    """[2, 1, row] as `survived` and `last_step`. `later` has the hazards after the curves end."""
    times = np.column_stack((own.last_event_free, own.time))
    survival = np.nan_to_num(own.entry.condition(curves).survival(times), nan=1)
    before, at_end = (survival * later.survival(times) if later else survival).T
    survived = np.where(own.event, before, at_end)
    stays = np.where(own.event, at_end / np.maximum(before, 1e-300), 1)
    hazards: Floats = -np.log(np.clip([[survived], [stays]], _LEAST_SURVIVAL, 1))
    return hazards


def by_rates(curves: Curves, own: Outcomes, causes: Sequence[int]) -> Floats:
    """[2, cause, row] from the CHFs, which have no last step."""
    span = np.column_stack(np.broadcast_arrays(own.entry.times, own.time))
    rises = np.array([np.diff(curves.chf(span, k))[:, 0] for k in causes]).reshape(-1, len(span))
    return np.array([rises, 0 * rises])


def by_cause(curves: Curves, own: Outcomes, causes: Causes) -> Floats:
    """[2, cause, row]"""
    jumps, end = causes.steps.own.knots, own.time[:, None]
    is_last, rates = (jumps == end) & own.event[:, None], rates_of(causes.hazards(curves)[0])
    outlived = (jumps > own.entry.times[:, None]) & (jumps <= end) & ~is_last
    hazards = np.array([(rates * each).sum(axis=2) for each in (outlived, is_last)])
    excess = np.maximum(hazards.sum(axis=1, keepdims=True) / -np.log(_LEAST_SURVIVAL), 1)
    bounded: Floats = hazards / excess
    return bounded
