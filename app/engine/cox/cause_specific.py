"""Competing causes, with one Cox model for the hazard of each (Prentice et al., 1978)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Floats
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.product_limit import ProductLimit
from ..curves.time_grid import TimeGrid
from ..data.features import Feature
from ..model.estimates import Demand, Estimates, Predictor
from ..model.model import Model
from ..model.rows import Rows
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import OneCause, Target
from .model import Cox, relative
from .tuning import NoCoxError, fit_cox

_STEPS_OF_INCIDENCE = 200


class CauseSpecificCox(Model):
    def __init__(
        self,
        features: Sequence[Feature],
        x: Floats,
        outcomes: Outcomes,
        target: Target,
        times: Floats | None,
        runner: Runner,
    ) -> None:
        """Fits it for reading at `times`, or at any. A cause other than the target's that has too
        few events gets its pooled hazard."""
        events = outcomes.life_table.times
        self.ranks_by_hazard = outcomes.entry.is_delayed  # as a forest does
        steps = events
        if times is not None and not outcomes.entry.is_delayed:
            some = events[::-1][:: -(-len(events) // _STEPS_OF_INCIDENCE)]
            steps = np.union1d(some, times[times < events[-1]])
        self.grid = TimeGrid.of(steps)
        self.fits: list[tuple[Cox | None, Floats]] = []  # each with the folds of its own events
        baselines = []
        for cause in map(OneCause, range(outcomes.n_causes)):
            own = replace(outcomes, event=cause.is_case(outcomes), cause=None, n_causes=0)
            try:
                cox = fit_cox(features, x, own, runner)
                baselines.append(cox.hazard[own.life_table.passed(self.grid.knots)])
                self.fits.append((cox, own.folds))
            except NoCoxError:
                if cause == target:
                    raise
                baselines.append(own.life_table.hazard(self.grid.knots))
                self.fits.append((None, own.folds))
        self.increments = np.diff(baselines, prepend=0)  # [cause, bin]

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_CauseEstimates, self)


class _CauseEstimates(Estimates):
    def __init__(self, model: CauseSpecificCox, rows: Rows) -> None:
        self.n_rows, self._model = len(rows), model
        self._ratios = np.ones((len(model.fits), len(rows)))
        for ratio, (cox, folds) in zip(self._ratios, model.fits, strict=True):
            if cox is not None:
                fold = None if rows.held_out is None else folds[rows.held_out.index]
                ratio[:] = relative(cox.log_risk(rows.x, fold))

    def curves(self, rows: slice) -> Curves:
        increments = self._ratios[:, rows, None] * self._model.increments[:, None]
        total = increments.sum(axis=0)
        discrete = increments * (-np.expm1(-total) / np.where(total > 0, total, 1))
        return ProductLimit(Hazards(self._model.grid, discrete, increments))

    def cost(self) -> int:
        return len(self._model.grid)

    def risk(self, target: Target) -> Floats:
        if self._model.ranks_by_hazard and target.cause is not None:
            ratio: Floats = self._ratios[target.cause]
            return ratio
        return super().risk(target)
