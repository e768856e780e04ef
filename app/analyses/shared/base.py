"""What all analyses share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from app.analyses.shared.requests import AnalysisRequest
from app.common.schemas import Answer, Request
from app.database.orm import Json
from app.datasets import service as datasets
from app.engine import Runner
from app.jobs.queue import Finish, Needs
from app.models import budget
from app.models.origin.in_use import ModelInUse
from app.outcomes.study.beside import Beside
from app.outcomes.study.reading import read_outcome, rows_of

_BYTES_OF_TASK, _WALKS_PER_SECOND = 40e6, 4e6

R = TypeVar("R", bound=AnalysisRequest)


@dataclass(frozen=True)
class Analysis(ModelInUse, ABC, Generic[R]):
    """Made once to check the request, and again by the worker that runs it."""

    request_type: ClassVar[type[Request]]

    request: R

    @abstractmethod
    def check(self) -> Needs:
        """Refuse what can be refused."""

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

    @contextmanager
    def beside_training(self) -> Iterator[Beside]:
        """The other columns of the training rows."""
        dataset_id, roles = self.training_dataset().id, self.model.card.roles
        with self.context.database.read() as session:
            dataset = datasets.find(session, dataset_id)
            outcome = read_outcome(session, dataset, roles, self.context.settings)
            yield Beside(rows_of(session, dataset, roles, outcome.is_kept), outcome)

    def given_params(self) -> Json:
        """What a refit keeps."""
        params = self.model.card.params
        return params.model_dump(include={*self.model.card.given_params, "seed", "search"})

    def needs(self, dataset_id: str | None, n_numbers: float, n_walks: float, cure: str) -> Needs:
        """For a job that holds the model, a copy of it for the pool, and so many floats.

        Its time is that of so many walks of a row down a tree.
        """
        settings = self.context.settings
        size = 8 * n_numbers + 2 * self.model.nbytes + settings.processes * _BYTES_OF_TASK
        budget.check_memory(settings, size, cure)
        return Needs(dataset_id, size, n_walks / _WALKS_PER_SECOND)


def answered(result: Answer) -> Finish:
    """The end of a job that stores nothing but its result."""
    return lambda _: result.model_dump(mode="json")
