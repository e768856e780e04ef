"""`sweep`: the out-of-bag error and skill over a grid of parameters."""

import itertools
import math
from dataclasses import replace
from functools import partial

from app.analyses.schemas import SweepCell, SweepResult
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import MOST_CELLS, SweepRequest
from app.common.errors import InvalidError, plural
from app.common.schemas import Notice, number
from app.database.orm import Json
from app.engine import (
    Evaluation,
    Fit,
    InvalidInputError,
    Params,
    Runner,
    SurvivalData,
    evaluate,
    fit,
)
from app.jobs.queue import Finish, Needs
from app.models import budget
from app.models.schemas import as_notice


class SweepAnalysis(Analysis[SweepRequest]):
    request_type = SweepRequest

    def check(self) -> Needs:
        fits = [replace(params, vimp=False, intervals=False) for params in self._cells()]
        settings, shape = self.context.settings, self.training_shape()
        budget.check(settings, shape, fits)
        return budget.needs(settings, self.training_dataset().id, shape, fits)

    def _grid(self) -> Json:
        grid: Json = self.request.grid.model_dump(exclude_none=True)
        return grid

    def _cells(self) -> list[Params]:
        grid, shape = self._grid(), self.training_shape()
        if not grid or math.prod(map(len, grid.values())) > MOST_CELLS:
            detail = f"`grid` must name a parameter, and give at most {MOST_CELLS:,} combinations."
            raise InvalidError("invalid_grid", detail, field="grid")
        is_weighted, cells = bool(self.model.card.roles.weight_column), []
        # Other samplings drop the fraction. A grid of fractions that no cell can use is refused.
        drops_fraction = "sampling" in grid and (
            "subsample" in grid["sampling"] or "sample_fraction" not in grid
        )
        for values in itertools.product(*grid.values()):
            given = self.given_params() | dict(zip(grid, values, strict=True))
            if "seed" not in grid or given["seed"] is None:
                given["seed"] = self.seed(self.request.seed)
            if drops_fraction and given["sampling"] != "subsample":
                given["sample_fraction"] = None
            if "blend" in grid and "forest_weight" not in grid and given["blend"] == "none":
                given["forest_weight"] = None
            cells.append(budget.resolve(given, shape, is_weighted, "grid"))
        return list(dict.fromkeys(cells))

    def run(self, job_id: str, runner: Runner) -> Finish:
        data, fits, cells = self.training_rows(), self._cells(), []
        window, judged = None, None
        if data.subject is not None and not data.recurrent:
            with self.beside_training() as beside:
                window = beside.window()
        total, before = sum(params.n_trees for params in fits), 0

        def report(before: int, n_trees: int, phase: str, done: int, _: int) -> None:
            grown = {"preparing": 0, "growing": done}.get(phase, n_trees)
            runner.report("sweep", before + grown, total)

        for params in fits:
            own = replace(runner, progress=partial(report, before, params.n_trees))
            fitted = fit(data, replace(params, vimp=False, intervals=False), own)
            by_cause = {each.name: each.out_of_bag for each in fitted.causes}
            error = (by_cause[self.cause] if self.cause else fitted.out_of_bag).error
            judged = self._judged(fitted, data, window, own)
            skill = judged and number(judged.skill)
            cells.append(SweepCell(params=budget.as_schema(params), oob_error=error, skill=skill))
            before += params.n_trees
        metric = self.request.metric
        scored = [cell for cell in cells if cell.loss(metric) is not None]
        message = (
            f"The {metric} is null in {plural(len(cells) - len(scored), 'cell')}, for want of "
        )
        message += "a split, an out-of-bag row or a comparable pair."
        result = SweepResult(
            parameters=list(self._grid()),
            cells=cells,
            cause=self.cause,
            metric=metric,
            best=min(scored, key=lambda cell: cell.loss(metric) or 0, default=None),
            warnings=[Notice(code="undefined_error", message=message)] * (len(scored) < len(cells)),
        )
        if metric == "skill" and judged:  # these concern the rows, and so all cells alike
            result.warnings += map(as_notice, judged.warnings)
        return answered(result)

    def _judged(
        self, fitted: Fit, data: SurvivalData, window: float | None, runner: Runner
    ) -> Evaluation | None:
        forest, in_bag, cause = fitted.forest, fitted.in_bag, self.cause
        try:
            return evaluate(forest, data, in_bag=in_bag, runner=runner, cause=cause, window=window)
        except InvalidInputError:  # no event is out of bag
            return None
