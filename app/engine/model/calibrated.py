"""A model whose hazards are multiplied, for each row by a factor that follows its risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..base.arrays import Floats, Ints, ratio
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.scaled import Powered, block_hazards, rescaled
from ..curves.thinned import Steps
from ..outcomes.life_table import LifeTable
from ..outcomes.target import Target, competing_targets
from .contributions import passed_through
from .estimates import Demand, Estimates, Footing, Predictor
from .model import Model
from .questions import Perturbation
from .rows import Rows


class Multiplier(NamedTuple):
    """exp(level + (slope − 1) z), where z is a row's centred log risk."""

    level: float
    slope: float
    floor: float  # is added to a risk, which may be 0
    least: float  # log risk. The factor is level beyond the rows that it was fitted to.
    centre: float
    most: float

    def centred(self, risk: Floats) -> Floats:
        z: Floats = np.log(risk + self.floor).clip(self.least, self.most) - self.centre
        return z

    def __call__(self, risk: Floats) -> Floats:
        return np.exp(self.level + (self.slope - 1) * self.centred(risk))


@dataclass(frozen=True)
class Causes:
    """How a model's curves are read, to rebuild their incidences."""

    steps: Steps
    count: int
    has_entry: bool  # a cause's risk is then its summed CHF, and not the time lost to it

    @staticmethod
    def of(table: LifeTable, has_entry: bool) -> "Causes | None":
        steps = Steps.of(table.grid, table.events)
        return Causes(steps, table.n_causes, has_entry) if table.n_causes else None

    def demand(self, n_rows: int) -> Demand:
        return Demand(n_rows, self.steps.ends, whole=self.has_entry)

    def hazards(self, curves: Curves) -> tuple[Floats, Floats]:
        return block_hazards(curves, self.steps, self.count, self.has_entry)


def targets_of(causes: Causes | None) -> list[Target]:
    """Those that each have a multiplier."""
    return competing_targets(causes.count if causes else 0)


class Calibrated(Model):
    def __init__(
        self, inner: Model, multipliers: list[Multiplier], causes: Causes | None, is_external: bool
    ) -> None:
        self.grid, self.children = inner.grid, (inner,)
        self.multipliers, self.causes, self._is_external = multipliers, causes, is_external

    def predictor(self, demand: Demand) -> Predictor:
        own = self.causes.demand(demand.n_rows) if self.causes else demand
        extra = demand.cost(len(self.grid)) + len(self.causes.steps.own) if self.causes else 0
        inner = self._inner.predictor(own)
        return partial(_Estimates, self.multipliers, self.causes, self._is_external, extra, inner)

    @property
    def _inner(self) -> Model:
        return self.children[0]

    def _mean(self, target: Target) -> Multiplier:
        """Of the target's cause, or else of all causes."""
        own = self.multipliers if target.cause is None else [self.multipliers[target.cause]]
        return Multiplier(*np.mean(own, axis=0).tolist())

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        """With causes, a perturbation changes the calibrated risk by the slope's power of its
        change to the inner one."""
        risks, own = (
            self._inner.perturbed_risks(rows, question, runner),
            self._mean(question.target),
        )
        if self.causes is None or (self.causes.has_entry and question.target.cause is not None):
            for series in risks:
                series *= own(series)
            return risks
        plain = super().perturbed_risks(rows, replace(question, groups=[]), runner)[0]
        changes = np.nan_to_num(ratio(risks, risks[0]), nan=1)
        found: Floats = plain * changes**own.slope
        return found

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        """The inner ones, times the calibration's slope between the baseline and the row."""
        typical, parts = self._inner.contributions(x, target, time, runner)
        own = self._mean(target)
        if time is None and (self.causes is None or target.cause is not None):
            baseline = typical * float(own(np.array(typical)))
        elif time is None:
            baseline = typical * float(np.exp(own.level))
        else:
            event_free = float(target.reported(np.array(typical)).clip(0, 1))
            baseline = float(target.reported(np.array(event_free ** np.exp(own.level))))
        return baseline, passed_through(parts, self.outputs(x, target, time) - baseline, own.slope)


class _Estimates(Estimates):
    def __init__(
        self,
        multipliers: list[Multiplier],
        causes: Causes | None,
        is_external: bool,
        extra_cost: int,
        inner: Predictor,
        rows: Rows,
    ) -> None:
        self.n_rows, self._inner = len(rows), inner(rows)
        self._causes, self._is_external, self._extra_cost = causes, is_external, extra_cost
        self._risks = [self._inner.risk(target) for target in targets_of(causes)]
        self._factors = [own(risk) for own, risk in zip(multipliers, self._risks, strict=True)]
        self._latest: tuple[slice, Curves] | None = None

    def curves(self, rows: slice) -> Curves:
        if self._causes is None:
            return Powered(self._inner.curves(rows), self._factors[0][rows, None])
        if self._latest is None or self._latest[0] != rows:
            inner, factors = self._inner.curves(rows), np.array(self._factors)[:, rows, None]
            hazards = self._causes.hazards(inner)
            self._latest = rows, rescaled(self._causes.steps, *hazards, factors, inner.restarts)
        return self._latest[1]

    def cost(self) -> Ints | int:
        return self._inner.cost() + self._extra_cost

    def risk(self, target: Target) -> Floats:
        if self._causes is None or (self._causes.has_entry and target.cause is not None):
            risk: Floats = self._factors[target.cause or 0] * self._risks[target.cause or 0]
            return risk
        return super().risk(target)

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        return self._inner.unfollowed(time, since)

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        """A tail has its own level and slope in the training rows, but not in any others."""
        found = self._inner.footing(targets, ended)
        factor = found.factor * np.array(self._factors) if self._is_external else found.factor
        return found._replace(factor=factor)
