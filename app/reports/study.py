"""An evaluation, with all that is known of its models and its data."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from app.analyses.shared.evaluation_schemas import Comparison, EvaluateResult
from app.analyses.shared.requests import QueuedEvaluation
from app.common.errors import NotFoundError
from app.common.schemas import Notice
from app.datasets import service as datasets
from app.datasets.schemas import DatasetSummary
from app.models import service as models
from app.models.schemas import Model
from app.outcomes.roles import columns_with_roles
from app.outcomes.schemas import Layout, OtherRoles
from app.reports.warnings import Source, of_upload
from app.reports.wording import name_of
from app.runtime.context import Context

_UNRECORDED = Notice(
    code="warnings_unknown",
    message="Its warnings were not kept with this evaluation, and it has since been deleted.",
)


@dataclass(frozen=True)
class Study:
    context: Context
    model: Model
    request: QueuedEvaluation
    result: EvaluateResult

    def dataset(self, dataset_id: str | None) -> DatasetSummary | None:
        try:
            return datasets.get(self.context, dataset_id) if dataset_id else None
        except NotFoundError:
            return None

    @cached_property
    def trained_on(self) -> DatasetSummary | None:
        return self.dataset(self.model.dataset_id)

    @cached_property
    def scored_on(self) -> DatasetSummary | None:
        """None out of bag."""
        return self.dataset(self.request.dataset_id)

    @cached_property
    def own_roles(self) -> dict[str, Any]:
        """Those in which the scored data set differs from the training rows."""
        return self.request.model_dump(include=set(OtherRoles.model_fields), exclude_none=True)

    @property
    def layout(self) -> Layout:
        """Of the scored rows."""
        return self.request.layout or self.model.roles.layout

    @property
    def is_interval_censored(self) -> bool:
        return bool(self._role("time_lower"))

    @property
    def counts_spells(self) -> bool:
        """Whether the summary of the scored data's outcome does. A log's counts subjects."""
        has_spells = bool(self._role("entry") and self._role("id_column"))
        return self.layout == "recurrent" or (self.layout == "rows" and has_spells)

    def _role(self, name: str) -> object:
        """In the scored rows."""
        return self.own_roles.get(name, getattr(self.model.roles, name))

    @cached_property
    def of_models(self) -> list[Source]:
        """The training warnings of the model, and then of each comparison."""
        others = [
            Source.of(f"The model {name_of(each)}", self._training_warnings(each))
            for each in self.result.comparisons
        ]
        own = f"The model {self.model.name}@{self.model.version}"
        return [Source.of(own, self.model.warnings), *others]

    @cached_property
    def of_evaluation(self) -> Source:
        # A report of counts shows no scores of chances, so it need not excuse their absence.
        notices = [each for each in self.result.warnings if each.code != "counts_scored"]
        return Source.of("This evaluation", notices)

    @cached_property
    def warnings(self) -> list[Source]:
        """Every source that has any, those with grave ones first."""
        model, result = self.model, self.result
        used = [*(each.name for each in model.features), *columns_with_roles(model.roles)]
        of_training = of_upload(self.trained_on, used)
        of_scored = of_upload(self.scored_on, [*used, *self._named_columns()])
        sources = [
            Source.of("The training data", of_training, model.warnings),
            *self.of_models,
            Source.of("The scored data", of_scored, [*of_training, *result.warnings]),
            self.of_evaluation,
            *(
                Source.of(f"The subgroup {k.label or '(no label)'}", k.warnings, result.warnings)
                for k in result.subgroups
            ),
        ]
        return sorted((each for each in sources if each.notices), key=lambda each: not each.grave)

    def _training_warnings(self, other: Comparison) -> list[Notice]:
        if other.model is None or "warnings" in other.model_fields_set:
            return other.warnings
        found = self._stored(other)  # as results of earlier releases lack them
        return found.warnings if found else [_UNRECORDED]

    def _stored(self, other: Comparison) -> Model | None:
        if other.model is None:
            return None
        try:
            return Model.model_validate(models.get(self.context, other.model.id))
        except NotFoundError:
            return None

    def _named_columns(self) -> Iterator[str]:
        """Those that the request adds to the model's own."""
        request, time = self.request, self.own_roles.get("time")
        named = [*self.own_roles.values(), request.by, request.elapsed_column]
        named += time.values() if isinstance(time, dict) else ()
        yield from (each for each in named if isinstance(each, str))
        for other in filter(None, map(self._stored, self.result.comparisons)):
            yield from (each.name for each in other.features)
