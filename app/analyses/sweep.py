"""`sweep`: the out-of-bag error and skill over a grid of parameters."""

import math
from dataclasses import asdict, replace

from app import engine
from app.analyses.schemas import SweepCell, SweepResult
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import MOST_CELLS, SweepRequest
from app.common.errors import InvalidError
from app.database.orm import Json
from app.engine import InvalidInputError, Params, Runner
from app.engine.grids import Trials, combinations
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
        given: Json = self.given_params() | {"seed": self.seed(self.request.seed)}
        try:
            asked = combinations(Params(**given), grid)
        except InvalidInputError as error:
            raise InvalidError("invalid_params", str(error), field="grid") from error
        is_weighted = bool(self.model.card.roles.weight_column)
        cells = (budget.resolve(asdict(each), shape, is_weighted, "grid") for each in asked)
        return list(dict.fromkeys(cells))

    def run(self, job_id: str, runner: Runner) -> Finish:
        data, metric, window = self.training_rows(), self.request.metric, None
        if data.subject is not None and not data.recurrent:
            with self.beside_training() as beside:
                window = beside.window()
        found = Trials(data, metric, self.cause, window).run(self._cells(), runner)
        result = SweepResult(
            parameters=list(self._grid()),
            cells=list(map(_as_schema, found.cells)),
            cause=self.cause,
            metric=metric,
            best=_as_schema(found.best) if found.best else None,
            warnings=list(map(as_notice, found.warnings)),
        )
        return answered(result)


def _as_schema(cell: engine.SweepCell) -> SweepCell:
    params = budget.as_schema(cell.params)
    return SweepCell(params=params, oob_error=cell.oob_error, skill=cell.skill)
