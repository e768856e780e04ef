"""What a Cox model says about the rows that are scored."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, slices
from ..base.runner import Runner
from ..cox.model import Cox, relative
from ..cox.tuning import NoCoxError, fit_cox
from ..data.life_table import Timeline
from ..data.outcomes import Outcomes
from ..data.rows import SurvivalData
from .forecasts import Asked, Forecast

_STEPS_OF_INCIDENCE = 200
_CELLS_AT_ONCE = 200_000


def cox_forecast(cox: Cox, line: Timeline, log_risk: Floats, asked: Asked) -> Forecast:
    """`log_risk` is [scored row], and `line` is that of the training rows."""
    since = None if asked.entry is None else line.passed(asked.entry[asked.is_first])
    survival = cox.survival(log_risk[asked.is_first], line.passed(asked.times), since)
    return Forecast(cox.risk(log_risk), survival.T)


def baseline_forecast(
    training: SurvivalData,
    names: Sequence[str],
    data: SurvivalData | None,
    asked: Asked,
    cause: int | None,
    runner: Runner,
) -> Forecast:
    """Of a Cox model of the named features, for `data` or else the training rows, cross-validated.

    A cause's incidence comes from one Cox model for each cause.
    """
    features = [each for each in training.features if each.name in names]
    x, outcomes = training.x_for(features), training.outcomes
    scored = (x if data is None else data.x_for(features))[asked.rows]

    def fitted(own: Outcomes) -> tuple[Cox, Floats]:
        cox = fit_cox(features, x, own, runner)
        return cox, cox.log_risk(scored, own.folds[asked.rows] if data is None else None)

    if cause is None:
        cox, log_risk = fitted(outcomes)
        return cox_forecast(cox, outcomes.timeline, log_risk, asked)
    hazards = []
    for each in range(outcomes.n_causes):
        own = replace(outcomes, event=outcomes.is_case(each), cause=None, n_causes=0)
        try:
            cox, log_risk = fitted(own)
            hazards.append(_Hazard(own.timeline, cox.hazard, relative(log_risk)))
        except NoCoxError:
            if each == cause:
                raise
            pooled = np.append(0, own.timeline.hazard(own.timeline.times))
            hazards.append(_Hazard(own.timeline, pooled, np.ones(len(scored))))
    return _of_cause(hazards, cause, outcomes, asked)


@dataclass(frozen=True)
class _Hazard:
    line: Timeline
    baseline: Floats  # [bin of the line]
    relative: Floats  # [scored row]

    def rises(self, grid: Floats, rows: slice, entry: Floats) -> Floats:
        """[row, grid] of the CHF, after each row's entry."""
        before = self.baseline[self.line.passed(entry[rows]), None]
        since = np.maximum(self.baseline[self.line.passed(grid)] - before, 0)
        rises: Floats = self.relative[rows, None] * np.diff(since, prepend=0)
        return rises


def _of_cause(hazards: list[_Hazard], cause: int, training: Outcomes, asked: Asked) -> Forecast:
    """Rows are ranked as a forest's are: by the time lost, or with late entry by the hazard."""
    times, from_start = training.timeline.times, np.full(len(asked.rows), -1)
    steps = times[::-1][:: -(-len(times) // _STEPS_OF_INCIDENCE)]
    grid = np.union1d(steps, asked.times)

    def incidences(entry: Floats) -> Iterator[Floats]:
        for rows in slices(len(entry), _CELLS_AT_ONCE // len(grid)):
            rises = np.array([each.rises(grid, rows, entry) for each in hazards])
            total = rises.sum(axis=0)
            falls = -np.diff(np.exp(-total.cumsum(axis=1)), prepend=1)
            yield np.cumsum(falls * rises[cause] / np.where(total > 0, total, 1), axis=1)

    risk, at = hazards[cause].relative, grid.searchsorted(asked.times)
    if training.entry is None:
        widths = np.diff(np.minimum(grid, times[-1]), append=times[-1])
        risk = np.concatenate([(each * widths).sum(axis=1) for each in incidences(from_start)])
    entry = from_start if asked.entry is None else asked.entry
    incidence = np.concatenate([each[:, at] for each in incidences(entry)])
    return Forecast(risk, 1 - incidence[asked.is_first].T)
