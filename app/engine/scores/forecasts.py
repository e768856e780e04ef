"""What a model says about the rows that are scored."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Bools, Floats, Ints, slices
from ..base.runner import Runner, Task
from ..curves.curves import Curves
from ..curves.time_grid import BEFORE_START
from ..model.estimates import Demand, Predictor
from ..model.model import Model
from ..model.questions import Reading
from ..model.rows import Rows
from ..outcomes.entry import FROM_START, Delayed
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from .cohorts import Cohort, Schedule, unchanged_since


@dataclass(frozen=True)
class Forecast:
    risk: Floats  # [row]
    event_free: list[Floats]  # for each cohort [time, subject], given its start


@dataclass(frozen=True)
class _Asked:
    needs_curves: Bools  # [row]
    readings: list[Reading]
    target: Target

    def read(self, curves: Curves, rows: Ints) -> Floats:
        """[row, time] with the times of all readings in turn."""
        found = [each.event_free(curves, self.target, rows) for each in self.readings]
        return np.hstack([np.broadcast_to(each, (len(rows), each.shape[1])) for each in found])


def forecast(
    model: Model, rows: Rows, outcomes: Outcomes, asked: Schedule, target: Target, runner: Runner
) -> Forecast:
    """`outcomes` tell which rows are spells of one subject. Their curves are read once if alike."""
    alike = unchanged_since(outcomes, rows.x) if len(asked) > 1 else np.arange(len(rows))
    own = [alike[cohort.rows] for cohort, _ in asked]
    readings = [
        reading(cohort, times, at, len(rows))
        for (cohort, times), at in zip(asked, own, strict=True)
    ]
    needs_curves = np.bincount(np.concatenate(own), minlength=len(rows)) > 0
    times = np.concatenate([times for _, times in asked])
    demand = Demand(len(rows), times, any(each.start.is_delayed for each in readings))
    risks, found, done = [], np.empty((len(times), needs_curves.sum())), 0
    question = model.predictor(demand), rows, _Asked(needs_curves, readings, target)
    with runner.share(question) as shared:
        parts = slices(len(rows), model.rows_at_once)
        tasks = [Task((shared, part), part.stop - part.start) for part in parts]
        for risk, curves in runner.map("predicting", _forecast_task, tasks):
            risks.append(risk)
            found.T[done : done + len(curves)] = curves
            done += len(curves)
    by_cohort = np.split(found, np.cumsum([len(times) for _, times in asked[:-1]], dtype=np.intp))
    place = needs_curves.cumsum() - 1
    event_free = [each.take(place[at], axis=1) for each, at in zip(by_cohort, own, strict=True)]
    return Forecast(np.concatenate(risks), event_free)


def reading(cohort: Cohort, times: Floats, rows: Ints, n_rows: int) -> Reading:
    """The cohort's question for all rows, where `rows` [subject] stand for its subjects."""

    def by_row(values: Floats, fill: float) -> Floats:
        spread = np.full((n_rows, *values.shape[1:]), fill)
        spread[rows] = values
        return spread

    start, ends = cohort.start, cohort.model_times(times)
    return Reading(
        Delayed(by_row(start.times, BEFORE_START)) if start.is_delayed else FROM_START,
        by_row(ends, 0.0) if ends.ndim == 2 else ends,
    )


def _forecast_task(shared: tuple[Predictor, Rows, _Asked], part: slice) -> tuple[Floats, Floats]:
    predictor, rows, asked = shared
    estimates, needed = predictor(rows[part]), part.start + np.flatnonzero(asked.needs_curves[part])
    risk = estimates.risk(asked.target)
    found = np.empty((len(needed), sum(each.times.shape[-1] for each in asked.readings)))
    if len(needed):
        estimates = predictor(rows[needed]) if len(needed) < len(risk) else estimates
        for some, curves in estimates.batches():
            found[some] = asked.read(curves, needed[some])
    return risk, found
