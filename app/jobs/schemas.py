from datetime import datetime
from typing import Literal

from app.common.schemas import Answer, Failure

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]


class Progress(Answer):
    phase: str
    """What the job is doing, such as `growing` or `importance`."""
    done: int
    total: int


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
