"""Competing causes, with one Cox model for the hazard of each (Prentice et al., 1978)."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.thinned import Steps, discrete_hazards
from ..model.estimates import Demand, Estimates, Predictor
from ..model.model import Model
from ..model.questions import Perturbation
from ..model.rows import Rows
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target
from .model import Cox, relative
from .perturbing import perturbed_log_risks
from .sharing import shared_out

_ROUGH_STEPS, _CELLS_AT_ONCE = 16, 200_000


class CauseSpecificCox(Model):
    """Each fit's baseline is on the bins of `table`, whose events are those of any cause."""

    def __init__(
        self,
        fits: Sequence[Cox],
        table: LifeTable,
        ranks_by_hazard: bool,
        steps: Steps | None = None,
        folds: Sequence[Ints] | None = None,
    ) -> None:
        """With delayed entry it `ranks_by_hazard`, as a forest does. By default the fits share the
        `folds` [cause, training row] of any event."""
        self.grid, self.fits, self.folds, self.ranks_by_hazard = (
            table.grid,
            fits,
            folds,
            ranks_by_hazard,
        )
        self.steps = steps or Steps.of(table.grid, table.events)
        self._rough = Steps.of(table.grid, table.events, _ROUGH_STEPS)
        self._increments = {
            is_rough: [np.diff(cox.hazards[:, self.grid.bins(own.ends)], prepend=0) for cox in fits]
            for is_rough, own in ((False, self.steps), (True, self._rough))
        }
        later = len(self.grid) - self.steps.bins
        self._summed = [each @ later for each in self._increments[False]]

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_CauseEstimates, self)

    def curves(self, log_risks: Floats, strata: Ints, is_rough: bool = False) -> Curves:
        """Of `log_risks` and `strata` [cause, row]."""
        baselines = zip(self._increments[is_rough], strata, strict=True)
        rates = np.array([own[stratum] for own, stratum in baselines])
        rates *= relative(log_risks)[..., None]
        return (self._rough if is_rough else self.steps).curves(discrete_hazards(rates), rates)

    def summed_chf(self, log_risks: Floats, strata: Ints, cause: int | None) -> Floats:
        each: list[Floats] = [
            relative(log_risks[k]) * self._summed[k][strata[k]]
            for k in (range(len(self.fits)) if cause is None else [cause])
        ]
        return reduce(np.add, each)

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        """A change in the time lost to a cause is worked out on a few steps."""
        runner.report("cox", 0, 1)
        cause, strata = (
            question.target.cause,
            np.array([cox.strata_of(rows.x) for cox in self.fits]),
        )
        every = np.stack([perturbed_log_risks(cox, rows, question) for cox in self.fits], axis=1)
        if cause is None or self.ranks_by_hazard:
            return np.array([self.summed_chf(each, strata, cause) for each in every])
        risks = np.empty((len(every), len(rows)))
        for some in slices(len(rows), _CELLS_AT_ONCE // len(self.steps.own)):
            runner.report("cox", some.start, len(rows))
            risks[:, some] = self.curves(every[0, :, some], strata[:, some]).time_lost(cause)
        for some in slices(len(rows) * (len(every) > 1), _CELLS_AT_ONCE // _ROUGH_STEPS):
            plain, *others = (
                self.curves(each[:, some], strata[:, some], is_rough=True).time_lost(cause)
                for each in every
            )
            risks[1:, some] *= (np.array(others) + 1e-300) / (plain + 1e-300)
        return risks

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        def output(log_risks: Floats, strata: Ints) -> Floats:
            if time is None and target.cause is None:
                return self.summed_chf(log_risks, strata, target.cause)
            curves = self.curves(log_risks, strata)
            if time is None:
                return target.risk(curves)
            return target.reported(target.event_free(curves, np.array([time]))[:, 0])

        return shared_out(self.fits, x, output, _CELLS_AT_ONCE // len(self.steps.own))


class _CauseEstimates(Estimates):
    def __init__(self, model: CauseSpecificCox, rows: Rows) -> None:
        self.n_rows, self._model = len(rows), model
        folds = [rows.fold] * len(model.fits)
        if model.folds is not None and rows.held_out is not None:
            folds = [each[rows.held_out.index] for each in model.folds]
        both = zip(model.fits, folds, strict=True)
        self._log_risks = np.array([cox.log_risk(rows.x, fold) for cox, fold in both])
        self._strata = np.array([cox.strata_of(rows.x) for cox in model.fits])

    def curves(self, rows: slice) -> Curves:
        return self._model.curves(self._log_risks[:, rows], self._strata[:, rows])

    def cost(self) -> int:
        return len(self._model.steps.own) + len(self._model.grid) // 32

    def risk(self, target: Target) -> Floats:
        if target.cause is None or self._model.ranks_by_hazard:
            return self._model.summed_chf(self._log_risks, self._strata, target.cause)
        return super().risk(target)
