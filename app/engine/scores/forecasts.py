"""What a model says about the rows that are scored."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, slices
from ..base.runner import Runner, Task
from ..model.estimates import Demand, Predictor
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.entry import Entry
from ..outcomes.target import Target


@dataclass(frozen=True)
class Asked:
    is_first: Bools  # [row] of its subject's
    entry: Entry  # [row]
    times: Floats
    target: Target


@dataclass(frozen=True)
class Forecast:
    risk: Floats  # [row]
    event_free: Floats  # [time, subject] given its entry


def forecast(model: Model, rows: Rows, asked: Asked, runner: Runner) -> Forecast:
    risks, event_free, done = [], np.empty((len(asked.times), asked.is_first.sum())), 0
    predictor = model.predictor(Demand(len(rows), asked.times, asked.entry.is_delayed))
    with runner.share((predictor, rows, asked)) as shared:
        parts = slices(len(rows), model.rows_at_once)
        tasks = [Task((shared, part), part.stop - part.start) for part in parts]
        for risk, curves in runner.map("predicting", _forecast_task, tasks):
            risks.append(risk)
            event_free.T[done : done + len(curves)] = curves
            done += len(curves)
    return Forecast(np.concatenate(risks), event_free)


def _forecast_task(shared: tuple[Predictor, Rows, Asked], part: slice) -> tuple[Floats, Floats]:
    predictor, rows, asked = shared
    estimates, first = predictor(rows[part]), part.start + np.flatnonzero(asked.is_first[part])
    risk, found = estimates.risk(asked.target), np.empty((len(first), len(asked.times)))
    if len(first) < len(risk):
        estimates = predictor(rows[first])
    for some, curves in estimates.batches():
        given_entry = asked.entry.take(first[some]).condition(curves)
        found[some] = asked.target.event_free(given_entry, asked.times)
    return risk, found
