from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.common.schemas import Answer, Failure

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(Answer):
    phase: str
    """What the job is doing, such as `growing` or `importance`."""
    done: int
    total: int
    waiting_for: str | None = None
    """Why it does not advance."""


class JobBase(Answer):
    id: str
    kind: str
    status: Status
    model_id: str
    progress: Progress
    error: Failure | None
    attempts: int
    """How often it was started. A job whose worker dies is tried three times."""
    created_at: datetime
    finished_at: datetime | None
    dataset_id: str | None = None
    """The data set whose rows it reads. That may have been deleted since."""
    result_omitted: bool = False
    """GET the job for its `result`. A list leaves out one of over 4 MiB, and all under
    `results=false`. So does the POST that started it, if there is no memory for it just then."""


@dataclass(frozen=True)
class JobQuery:
    status: Status | None
    model_id: str | None
    results: bool
    limit: int
    cursor: str | None
