from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from app.common.schemas import Answer, Failure

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
# Clients of the first releases cannot read any other kind, so a list holds only these unless it
# is asked for more. Never add to them.
DefaultKind = Literal[
    "train", "vimp", "selection", "sweep", "reweight", "evaluate", "partial-dependence"
]
KindFilter = Literal["all", DefaultKind, "recalibrate", "forecast", "drift"]


class Progress(Answer):
    phase: str
    """What the job is doing, such as `growing` or `importance`."""
    done: int
    """The steps of this phase that have ended."""
    total: int
    """All the steps of this phase."""
    waiting_for: str | None = None
    """Why it does not advance."""


class JobBase(Answer):
    id: str
    """By which requests name it."""
    kind: str
    status: Status
    """Where the work stands."""
    model_id: str
    """The model that it trains or analyses."""
    progress: Progress
    """How far the work has come."""
    error: Failure | None
    """Why it failed. Null unless it did."""
    attempts: int
    """How often it was started. A job whose worker dies is tried three times."""
    created_at: datetime
    """When it was made."""
    finished_at: datetime | None
    """When it ended. Null until then."""
    dataset_id: str | None = None
    """The data set whose rows it reads. That may have been deleted since."""
    result_omitted: bool = False
    """GET the job for its `result`. A list leaves out one of over 4 MiB, and all under
    `results=false`. So does the POST that started it, if there is no memory for it just then."""


@dataclass(frozen=True)
class JobQuery:
    status: Status | None
    model_id: str | None
    kinds: Sequence[KindFilter]
    results: bool
    limit: int
    cursor: str | None
