"""`vimp` and `selection`."""

from dataclasses import replace

import numpy as np

from app.analyses.schemas import SelectionResult, SelectionVariable, VimpResult
from app.analyses.shared.base import Analysis, answered
from app.analyses.shared.requests import SelectionRequest, VimpRequest
from app.common.errors import InvalidError
from app.common.schemas import Notice, number
from app.engine import Params, Runner, importance, select
from app.engine.choices import MOST_LABELS_UNCOPIED
from app.jobs.queue import Finish, Needs
from app.models import budget
from app.models.schemas import as_notice
from app.models.training import describe_importance, score_warnings
from app.predictions.service import beyond_follow_up
from app.tables.names import Names

_FEWER = "Use fewer resamples, or fewer variables."


class VimpAnalysis(Analysis[VimpRequest]):
    request_type = VimpRequest

    def check(self) -> Needs:
        dataset, card = self.training_dataset(), self.model.card
        count = len(self._groups() or card.features)
        cells = 2 * card.n_rows * len(card.features)
        size = cells + 3 * count * (card.n_rows + self.request.bootstrap)
        n_walks = card.n_rows * (2 * card.params.n_trees + count * (3 + self.request.bootstrap))
        if self.request.metric == "skill":
            forest = self.model.forest
            is_mean = forest.estimator.is_mean and forest.model is forest.ensemble
            if self.request.method != "permute" and not is_mean:
                detail = "Unless the model is a plain forest, `skill` needs the `method` permute."
                raise InvalidError("invalid_request", detail, field="method")
            size += 3 * count * card.n_rows
            n_walks += 3 * count * card.n_rows * int(self.model.walks_per_row) * (not is_mean)
        return self.needs(dataset.id, size, n_walks, _FEWER)

    def _groups(self) -> dict[str, list[str]] | None:
        names = Names(feature.name for feature in self.model.card.features)
        return self.request.groups and {
            group: [names.require(member, "groups", "feature") for member in members]
            for group, members in self.request.groups.items()
        }

    def run(self, job_id: str, runner: Runner) -> Finish:
        request, forest, seed = self.request, self.model.forest, self.seed(self.request.seed)
        data = self.training_rows()
        found = importance(
            forest,
            self.in_bag(),
            data,
            method=request.method,
            groups=self._groups(),
            bootstrap=request.bootstrap,
            seed=seed,
            runner=runner,
            cause=self.cause,
            metric=request.metric,
            time=request.time,
        )
        warnings = score_warnings(self.model.card, forest, found.out_of_bag) + self.bag_warnings(
            data
        )
        vimp = describe_importance(found, warnings, request.level, self.cause)
        level = request.level if request.bootstrap else None
        result = VimpResult(**vars(vimp), level=level, seed=seed, metric=found.metric)
        if found.time is not None and found.skill is not None:
            result.time, result.skill = found.time, number(found.skill)
            result.warnings += map(as_notice, found.warnings)
            result.warnings += beyond_follow_up(self.model, found.time)
        return answered(result)


class SelectionAnalysis(Analysis[SelectionRequest]):
    request_type = SelectionRequest

    def check(self) -> Needs:
        request, shape = self.request, self.training_shape()
        factors = (f.labels or () for f in self.model.card.features if f.kind == "factor")
        copies = [len(labels) for labels in factors if len(labels) > MOST_LABELS_UNCOPIED]
        noise = [shape.n_rows] * request.n_continuous + [2] * request.n_binary + copies
        if not noise:
            detail = "Selection needs noise: raise `n_continuous` or `n_binary` above 0."
            raise InvalidError("invalid_request", detail, field="n_continuous")
        is_copy = np.arange(len(noise)) >= len(noise) - len(copies)
        n_levels, is_factor = np.append(shape.n_levels, noise), np.append(shape.is_factor, is_copy)
        shape = replace(shape, n_levels=n_levels, is_factor=is_factor)
        params = budget.resolve(
            self.given_params() | {"vimp": True, "intervals": False}, shape, is_weighted=False
        )
        budget.check(self.context.settings, shape, [params])
        dataset_id, count = self.training_dataset().id, len(n_levels)
        size, n_walks = (
            3 * count * (shape.n_rows + request.bootstrap),
            count * shape.n_rows * request.bootstrap,
        )
        scoring = self.needs(dataset_id, size, n_walks, _FEWER)
        fitting = budget.needs(self.context.settings, dataset_id, shape, [params])
        return Needs(
            dataset_id,
            max(scoring.memory_bytes, fitting.memory_bytes),
            scoring.seconds + fitting.seconds,
        )

    def run(self, job_id: str, runner: Runner) -> Finish:
        request, seed = self.request, self.seed(self.request.seed)
        found = select(
            self.training_rows(),
            Params(**self.given_params()),
            **request.model_dump(exclude={"level", "seed", "cause"}),
            seed=seed,
            reserved_names=[column["name"] for column in self.training_dataset().columns],
            runner=runner,
            cause=self.cause,
        )
        vimp = describe_importance(found.importance, [], request.level)
        is_noise = dict(zip(found.importance.names, found.is_noise.tolist(), strict=True))
        message = (
            "The refit has no out-of-bag error, so nothing is selected. See the model's warnings."
        )
        result = SelectionResult(
            threshold=number(found.threshold),
            selected=found.selected,
            variables=[
                SelectionVariable(**vars(v), is_noise=is_noise[v.name]) for v in vimp.variables
            ],
            oob_error=vimp.oob_error,
            level=request.level,
            cause=self.cause,
            seed=seed,
            warnings=[Notice(code="no_threshold", message=message)]
            * (number(found.threshold) is None),
        )
        return answered(result)
