from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from app.database.orm import Base, Json

ACTIVE = ("queued", "running")


class JobRow(Base):
    __tablename__ = "jobs"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    model_id: Mapped[str] = mapped_column(index=True)
    dataset_id: Mapped[str | None]  # cannot be deleted while the job is active
    request: Mapped[Json]  # with its seed, so that every attempt gives the same result
    progress: Mapped[Json]
    error: Mapped[Json | None]
    result: Mapped[Json | None]
    result_bytes: Mapped[int | None]
    memory_bytes: Mapped[int | None]  # this and the next are estimates, and null in format 1
    seconds: Mapped[float | None]  # of one core
    attempts: Mapped[int]  # a job that a stopping worker hands back does not count
    claims: Mapped[int]  # never falls, so it fences out a worker that lost its lease
    lease_until: Mapped[float | None]  # by the database's clock
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
