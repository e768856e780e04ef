from typing import Literal

from pydantic import RootModel

from app.jobs.schemas import JobBase
from app.models.schemas import ModelIdentity
from app.schemas import Answer


class NewModel(Answer):
    model: ModelIdentity


class TrainJob(JobBase):
    kind: Literal["train"]
    result: NewModel | None


class Job(RootModel[TrainJob]):
    """`result` is typed by `kind`, and is null until the job has succeeded."""
