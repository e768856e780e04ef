"""A model of events that repeat: any other model's hazards, read as rates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..base.arrays import Floats, Ints
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.hazards import Hazards
from ..curves.product_limit import ProductLimit
from ..outcomes.life_table import LifeTable
from ..outcomes.target import ANY_EVENT, OneCause, Recurrences, Target
from .contributions import passed_through
from .estimates import Demand, Estimates, Footing, Predictor
from .model import Model
from .questions import Perturbation
from .rows import Rows

_STEP = 1e-3


def as_counts(curves: Curves) -> Curves:
    """The first cause repeats, so its incidence is a count. Only a second one ends survival."""
    rates = curves.hazards().increments
    return ProductLimit(Hazards(curves.grid, rates, rates, repeats=True))


class Counting(Model):
    def __init__(self, inner: Model, table: LifeTable) -> None:
        self.grid, self.children, self._table = inner.grid, (inner,), table
        self._counted = Recurrences() if table.n_causes else ANY_EVENT

    def predictor(self, demand: Demand) -> Predictor:
        inner = self.children[0].predictor(demand._replace(whole=True))
        return partial(_CountEstimates, self._counted, inner)

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        own = replace(question, target=_within(question.target, self._counted))
        return self.children[0].perturbed_risks(rows, own, runner)

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        """At a time, those of each cause's risk are passed through the output."""
        inner, pooled = self.children[0], self._table.curves()
        if time is None:
            return inner.contributions(x, _within(target, self._counted), None, runner)
        causes = [self._counted, *[OneCause(1)] * bool(self._table.n_causes)]
        every = [inner.contributions(x, each, None, runner) for each in causes]
        usual = np.array([each[0] for each in every]) + 1e-300
        levels = usual / [each.risk(pooled)[0] + 1e-300 for each in causes]

        def output(factors: Floats) -> float:
            """Of the pooled rates, each times its factor."""
            rates = pooled.hazards().increments * factors[:, None, None]
            curves = ProductLimit(Hazards(self.grid, rates, rates, repeats=True))
            return float(target.reported(target.event_free(curves, np.array([time]))).item())

        baseline, values = output(levels), self.outputs(x, target, time)
        slopes = [
            (output(levels * (1 + _STEP * k)) - baseline) / _STEP for k in np.eye(len(causes))
        ]
        parts = np.tensordot(slopes / usual, [each[1] for each in every], 1)
        if len(x) and not parts.any():
            return float(values[0]), parts
        return baseline, passed_through(parts, values - baseline, 1.0)


def _within(target: Target, counted: Target) -> Target:
    """As the inner model knows it."""
    return target if target.cause == 1 else counted


class _CountEstimates(Estimates):
    def __init__(self, counted: Target, inner: Predictor, rows: Rows) -> None:
        self.n_rows, self._counted, self._inner = len(rows), counted, inner(rows)

    def curves(self, rows: slice) -> Curves:
        return as_counts(self._inner.curves(rows))

    def cost(self) -> Ints | int:
        return self._inner.cost()

    def risk(self, target: Target) -> Floats:
        return self._inner.risk(_within(target, self._counted))

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        return self._inner.unfollowed(time, since)

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        return self._inner.footing(targets, ended)
