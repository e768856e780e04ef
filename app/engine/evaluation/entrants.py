"""The models that an evaluation scores, each with the rows as it reads them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Floats, Ints, slices
from ..base.errors import require
from ..base.runner import Runner
from ..cox.baseline import fit_baseline
from ..data.features import Feature
from ..data.rows import SurvivalData
from ..forest.forest import Forest
from ..model.estimates import Demand
from ..model.model import Model
from ..model.pooled import Pooled
from ..model.process import Process
from ..model.rows import Rows
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target


@dataclass(frozen=True)
class Rival:
    """Another model for `evaluate` to score on the same rows."""

    name: str
    """The name of its `Comparison`."""
    forest: Forest
    """The model."""
    in_bag: Ints | None = None
    """Its `Fit.in_bag`, which is needed when the training rows are scored."""
    data: SurvivalData | None = None
    """The same rows with this model's features, if the evaluated data lacks any of them."""


@dataclass(frozen=True)
class Entrant:
    name: str
    model: Model
    rows: Rows
    causes: Sequence[str]
    last_time: float  # of its follow-up in training
    process: Process
    ranks: bool = True  # without a split, out-of-bag curves differ only by who was left out
    is_large: bool = False  # if not, it is not worth sending to a pool

    @staticmethod
    def of(rival: Rival, data: SurvivalData, is_held_out: bool) -> "Entrant":
        forest, own = rival.forest, rival.data or data
        require(
            (rival.in_bag is not None) == is_held_out, "Give in_bag for every forest, or for none."
        )
        require(np.array_equal(own.time, data.time), f"The data of {rival.name} is of other rows.")
        require(
            forest.is_recurrent == data.recurrent,
            "Events must repeat in the data and in every forest, or in none.",
        )
        if rival.in_bag is None:
            rows, ranks = Rows(own.x_for(forest.features)), True
        else:
            rows, ranks = forest.held_out(rival.in_bag, own), forest.ranks_rows
        facts = forest.causes, forest.timeline.last_time, forest.process
        return Entrant(rival.name, forest.model, rows, *facts, ranks, is_large=True)

    def pooled(self, table: LifeTable) -> "Entrant":
        return self._like_it("", Pooled(table), Rows(self.rows.x[:, :0]), self.causes, table)

    def _like_it(
        self, name: str, model: Model, rows: Rows, causes: Sequence[str], table: LifeTable
    ) -> "Entrant":
        served = self.process.served(model, table)
        return Entrant(name, served, rows, causes, table.last_time, self.process)

    def risks(self, rows: Ints, target: Target) -> Floats:
        predictor = self.model.predictor(Demand(len(rows), np.zeros(0)))
        parts = slices(len(rows), self.model.rows_at_once)
        return np.concatenate([predictor(self.rows[rows[part]]).risk(target) for part in parts])

    def cox(
        self,
        forest: Forest,
        training: SurvivalData,
        data: SurvivalData,
        cause: str | None,
        times: Floats | None,
        for_cox: Callable[[Sequence[Feature], Floats, Outcomes], Outcomes],
        runner: Runner,
    ) -> "Entrant":
        """A Cox model of this forest's features, to be read at these times or at any."""
        held_out = self.rows.held_out
        require(held_out is None or len(training.x) == len(data.x), "baseline is of other rows.")
        used = {each.name for each in forest.features}
        features = [each for each in training.features if each.name in used]
        x, target = training.x_for(features), Target.named(training.causes, cause)
        own = for_cox(features, x, training.outcomes)
        model = fit_baseline(features, x, own, target, times, runner)
        if held_out is None:
            rows = Rows(data.x_for(features))
        else:
            rows = Rows(x, replace(held_out, folds=training.outcomes.folds))
        return self._like_it("cox", model, rows, training.causes, own.life_table)
