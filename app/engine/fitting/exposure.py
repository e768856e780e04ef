"""How many events a model expects of each row, over the time that the row was watched."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner, Task
from ..curves.curves import Curves
from ..curves.thinned import rates_of
from ..model.calibrated import Causes, targets_of
from ..model.estimates import Demand, Predictor
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes

_LEAST_SURVIVAL = 1e-3  # one row that outlives its whole leaf must not outweigh all others
_LEAST_PARTS = 4


@dataclass(frozen=True)
class Exposures:
    """Arrays are [cause, row], with one cause for any event."""

    risk: Floats
    expected: Floats


def exposures(
    model: Model, rows: Rows, outcomes: Outcomes, causes: Causes | None, runner: Runner
) -> Exposures:
    """An event is exposed to half of the hazard at its own time, which suits heavy ties."""
    demand = causes.demand(len(rows)) if causes else Demand(len(rows), np.zeros(3), per_row=True)
    step = min(model.rows_at_once, -(-len(rows) // _LEAST_PARTS) if runner.executor else len(rows))
    with runner.share((model.predictor(demand), rows, outcomes, causes)) as shared:
        tasks = [Task((shared, part), part.stop - part.start) for part in slices(len(rows), step)]
        return Exposures(*np.concatenate(list(runner.map("calibrating", _task, tasks)), axis=2))


def _task(shared: tuple[Predictor, Rows, Outcomes, Causes | None], part: slice) -> Floats:
    predictor, rows, outcomes, causes = shared
    estimates, own = predictor(rows[part]), outcomes.take(np.arange(part.start, part.stop))
    risks = np.array([estimates.risk(target) for target in targets_of(causes)])
    expected = np.empty(risks.shape)
    for some, curves in estimates.batches():
        of_batch = own.take(np.arange(some.start, some.stop))
        expected[:, some] = (
            by_cause(curves, of_batch, causes) if causes else of_any(curves, of_batch)
        )
    return np.array([risks, expected])


def of_any(curves: Curves, own: Outcomes) -> Floats:
    """[row]"""
    times = np.column_stack((np.nextafter(own.time, -np.inf), own.time))
    survival = np.nan_to_num(own.entry.condition(curves).survival(times), nan=1)
    before, at_end = -np.log(survival.clip(_LEAST_SURVIVAL, 1)).T
    expected: Floats = np.where(own.event, (before + at_end) / 2, at_end)
    return expected


def by_cause(curves: Curves, own: Outcomes, causes: Causes) -> Floats:
    jumps, end = causes.steps.own.knots, own.time[:, None]
    share = (jumps > own.entry.times[:, None]) * (
        (jumps <= end) - (jumps == end) * own.event[:, None] / 2
    )
    expected = (rates_of(causes.hazards(curves)[0]) * share).sum(axis=2)
    bounded: Floats = expected / np.maximum(expected.sum(axis=0) / -np.log(_LEAST_SURVIVAL), 1)
    return bounded
