"""What all analyses share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar

from app.analyses.requests import AnalysisRequest
from app.common.errors import ConflictError, NotFoundError
from app.common.schemas import Answer, Notice, Request
from app.database.orm import Json
from app.datasets import service as datasets
from app.datasets.orm import DatasetRow
from app.engine import Runner, SurvivalData
from app.engine.arrays import Ints
from app.jobs.queue import Finish
from app.models import budget, storage
from app.models.loaded import Loaded
from app.models.training import training_rows
from app.runtime.context import Context

R = TypeVar("R", bound=AnalysisRequest)


@dataclass(frozen=True)
class ModelInUse:
    """A model, with the way to what it was trained on."""

    context: Context
    model: Loaded

    def training_dataset(self) -> DatasetRow:
        try:
            with self.context.database.read() as session:
                return datasets.find(session, self.model.dataset_id or "")
        except NotFoundError:
            cause = "its data set is deleted" if self.model.dataset_id else "it was imported"
            detail = f"This analysis needs the model's training rows, but {cause}. Train it again."
            raise ConflictError("training_rows_gone", detail) from None

    def training_rows(self) -> SurvivalData:
        return training_rows(self.context, self.training_dataset().id, self.model.card)

    def in_bag(self) -> Ints:
        with self.context.database.read() as session:
            return storage.load_in_bag(session, self.model.identity.id)

    def bag_warnings(self, data: SurvivalData) -> list[Notice]:
        """For scores that use the stored in-bag masks on these training rows."""
        if data.group is None or not self.model.grew_in_format_1:
            return []
        message = (
            "Ids repeat, but this model was trained before rows were drawn by subject. Its "
            "out-of-bag error and VIMP are too good. Train it again."
        )
        column = self.model.card.roles.id_column
        return [Notice(code="repeated_subjects", message=message, column=column)]

    def training_shape(self) -> budget.Shape:
        card = self.model.card
        shape = budget.Shape.of(card.n_rows, card.n_events, card.features, self.training_dataset())
        return replace(shape, n_causes=len(card.causes), thinning=card.thinning)


@dataclass(frozen=True)
class Analysis(ModelInUse, ABC, Generic[R]):
    """Made once to check the request, and again by the worker that runs it."""

    request_type: ClassVar[type[Request]]

    request: R

    @abstractmethod
    def check(self) -> str | None:
        """Refuse what can be refused. Returns the id of the data set that the job needs."""

    @abstractmethod
    def run(self, job_id: str, runner: Runner) -> Finish: ...

    def queued(self) -> Request:
        """What the job holds, of the type `request_type`."""
        return self.request

    @property
    def cause(self) -> str | None:
        return self.model.card.require_cause(self.request.cause)

    def seed(self, given: int | None) -> int:
        return (self.model.card.params.seed or 0) if given is None else given

    def given_params(self) -> Json:
        """What a refit keeps."""
        params = self.model.card.params
        return params.model_dump(include={*self.model.card.given_params, "seed"})

    def check_memory(self, n_numbers: float, cure: str) -> None:
        """For a job that holds the model, a copy of it for the pool, and so many floats."""
        budget.check_memory(self.context.settings, 8 * n_numbers + 2 * self.model.nbytes, cure)


def answered(result: Answer) -> Finish:
    """The end of a job that stores nothing but its result."""
    return lambda _: result.model_dump(mode="json")
