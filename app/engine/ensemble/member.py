"""The trees as a member of a model."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.caching import cached
from ..base.runner import Runner
from ..curves.curves import Curves
from ..curves.time_grid import TimeGrid
from ..model.contributions import passed_through
from ..model.estimates import Demand, Estimates, Footing, Predictor
from ..model.model import Model
from ..model.questions import Means, Perturbation, Profile, Reading
from ..model.rows import Rows, out_of_bag_mask
from ..outcomes.target import Target
from ..trees.flat import Trees
from ..trees.leaf_curves import SurvivalLookup, TreeWeights
from .dependence import means_over_trees
from .estimators import AveragedHazards, Estimator
from .importance import out_of_bag_means
from .leaf_values import LeafChances, LeafRisks
from .shapley import shapley_values
from .sums import Plan, plan
from .tables import Tables

_LEAVES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Ensemble(Model):
    trees: Trees
    weights: TreeWeights
    estimator: Estimator
    grid: TimeGrid

    @cached
    def tables(self) -> Tables:
        return Tables(self.trees, self.weights, self.estimator)

    def predictor(self, demand: Demand) -> Predictor:
        return partial(_TreeEstimates, self.tables, plan(self.tables, demand))

    @property
    def rows_at_once(self) -> int:
        return max(1, _LEAVES_AT_ONCE // max(len(self.trees), self.tables.router.n_columns))

    def uses(self, n_features: int) -> Bools:
        return np.bincount(self.trees.splits.feature, minlength=n_features) > 0

    def answers(self, rows: Rows) -> Bools:
        if (held_out := rows.held_out) is None:
            return np.ones(len(rows), bool)
        always = np.bitwise_and.reduce(held_out.in_bag[self.weights.of_tree > 0], keepdims=True)
        answers: Bools = out_of_bag_mask(always, len(held_out.folds))[0, held_out.index]
        return answers

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        values = LeafRisks(self.estimator, question.target.cause)
        return out_of_bag_means(self.trees, self.weights, values, rows, question, runner)

    def perturbed_chances(
        self, rows: Rows, wanted: Ints, reading: Reading, question: Perturbation, runner: Runner
    ) -> Floats:
        if reading.start.is_delayed or not self.estimator.is_mean:
            return super().perturbed_chances(rows, wanted, reading, question, runner)
        values = LeafChances(self.grid.times, question.target.cause, reading.times)
        return out_of_bag_means(self.trees, self.weights, values, rows, question, runner)[:, wanted]

    def dependence(self, profile: Profile, runner: Runner) -> Means:
        if not self.estimator.is_mean:
            return super().dependence(profile, runner)
        return means_over_trees(self.trees, self.weights, self.estimator, profile, runner)

    def contributions(
        self, x: Floats, target: Target, time: float | None, runner: Runner
    ) -> tuple[float, Floats]:
        is_mean = time is None and target.cause is None
        if isinstance(self.estimator, AveragedHazards) and not is_mean:
            return self._by_way_of_hazards(self.estimator, x, target, time, runner)
        leaves = self.trees.leaves
        if time is None:
            values = self.estimator.risk(leaves, target.cause)
        else:
            lookup = SurvivalLookup(leaves, self.grid.times, target.cause)
            values = target.reported(
                lookup.at(np.arange(len(leaves.n_rows)), np.array([time]))[:, 0]
            )
        return self._shapley_values(values, x, runner)

    def _shapley_values(self, of_leaves: Floats, x: Floats, runner: Runner) -> tuple[float, Floats]:
        shares = self.weights.shares.repeat(self.trees.n_nodes // 2 + 1)
        return shapley_values(self.trees, of_leaves * shares, x, runner)

    def _by_way_of_hazards(
        self,
        estimator: AveragedHazards,
        x: Floats,
        target: Target,
        time: float | None,
        runner: Runner,
    ) -> tuple[float, Floats]:
        """Only the hazard is a mean over these trees, so its parts are passed through the curve."""
        table, pooled = estimator.table, estimator.table.curves()
        counts = np.arange(len(table.times), 0, -1) if time is None else 1.0 * (table.times <= time)
        hazard, parts = self._shapley_values(
            estimator.summed(self.trees.leaves, target.cause, counts), x, runner
        )
        common = table.hazards.sum(axis=0) if target.cause is None else table.hazards[target.cause]
        power, values = hazard / (common @ counts or 1), self.outputs(x, target, time)
        if time is None:
            baseline = float(target.risk(pooled)[0]) * power
        else:
            baseline = target.reported(target.event_free(pooled, np.array([time])) ** power).item()
        if len(x) and not parts.any():
            return float(values[0]), parts
        falls = time is not None and target.cause is None
        slope = (baseline if falls else baseline / (hazard or 1)) + 1e-12
        return baseline, passed_through(-parts if falls else parts, values - baseline, slope)


class OfOneFit(Ensemble):
    """While it is being fitted. Its training rows never change, so they walk only once."""

    @cached
    def _risks(self) -> dict[int | None, Floats]:
        return {}

    def perturbed_risks(self, rows: Rows, question: Perturbation, runner: Runner) -> Floats:
        cause = question.target.cause
        if not question.groups and cause in self._risks:
            return self._risks[cause].copy()
        risks = super().perturbed_risks(rows, question, runner)
        self._risks[cause] = risks[:1].copy()
        return risks


class _TreeEstimates(Estimates):
    def __init__(self, tables: Tables, plan: Plan, rows: Rows) -> None:
        self.n_rows, self._tables, self._plan = len(rows), tables, plan
        self._reached = tables.reach(rows)

    def curves(self, rows: slice) -> Curves:
        return self._tables.estimator.curves(self._plan.sums(self._tables, self._reached[rows]))

    def cost(self) -> Ints | int:
        own = self._reached.sum(self._tables.n_steps) if self._plan.adds_steps else 0
        return own + self._plan.cost

    def risk(self, target: Target) -> Floats:
        return self._tables.risk(self._reached, target.cause)

    def unfollowed(self, time: Floats | float, since: Floats | None = None) -> Floats:
        return self._tables.unfollowed(self._reached, time, since)

    def footing(self, targets: Sequence[Target], ended: float) -> Footing:
        tables, reached = self._tables, self._reached
        risk = super().footing(targets, ended).risk
        return Footing(risk, tables.seen(reached), tables.followed_until(reached, ended))
