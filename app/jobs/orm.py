from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.database.orm import Base, Json
from app.database.projects import Actor, Owned

ACTIVE = ("queued", "running")


class JobRow(Owned, Base):
    __tablename__ = "jobs"
    __table_args__ = (sa.Index(None, "project", "lease_until"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    model_id: Mapped[str] = mapped_column(index=True)
    dataset_id: Mapped[str | None]  # cannot be deleted while the job is active
    other_dataset_ids: Mapped[list[str] | None]  # nor can these
    request: Mapped[Json]  # with its seed, so that every attempt gives the same result
    progress: Mapped[Json]
    error: Mapped[Json | None]
    result: Mapped[Json | None]
    result_bytes: Mapped[int | None]
    memory_bytes: Mapped[int | None]  # this and the next are estimates, and null in format 1
    seconds: Mapped[float | None]  # of one core
    attempts: Mapped[int]  # a job that a stopping worker hands back does not count
    claims: Mapped[int]  # never falls, so it fences out a worker that lost its lease
    lease_until: Mapped[float | None]  # by the database's clock. It stays when the job ends.
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
    key: Mapped[str | None]  # this and the next say who queued it
    request_id: Mapped[str | None]

    @property
    def actor(self) -> Actor:
        return Actor(self.project, self.key, self.request_id)


class CancelledTrainingRow(Base):
    """What a model needs to know of its training job once that is deleted."""

    __tablename__ = "cancelled_trainings"

    model_id: Mapped[str] = mapped_column(primary_key=True)
