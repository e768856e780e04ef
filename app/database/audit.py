"""The audit log. An entry is written in the transaction of its change, so neither is ever alone."""

from datetime import datetime
from typing import Literal, Protocol

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.database import projects
from app.database.orm import Base, new_id, now

Action = Literal[
    "dataset.create",
    "dataset.delete",
    "model.create",
    "model.import",
    "model.update",
    "model.delete",
    "alias.set",
    "alias.delete",
    "job.create",
    "job.cancel",
    "job.delete",
    "key.create",
    "key.revoke",
]


class AuditRow(projects.Owned, Base):
    __tablename__ = "audit"
    __table_args__ = (sa.Index(None, "project", "id"), sa.Index(None, "project", "target"))

    id: Mapped[str] = mapped_column(primary_key=True)
    at: Mapped[datetime]
    key: Mapped[str | None]
    request_id: Mapped[str | None]
    action: Mapped[str]
    target: Mapped[str]
    model_id: Mapped[str | None]
    version: Mapped[int | None]
    detail: Mapped[str | None]


class Versioned(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def version(self) -> int: ...


def record(
    session: Session,
    action: Action,
    target: str,
    model: Versioned | None = None,
    detail: str | None = None,
) -> None:
    """`target` and `detail` hold ids, names and settings, and never anything from a file."""
    actor = projects.actor.get()
    session.execute(
        sa.insert(AuditRow).values(
            id=new_id(),
            at=now(),
            key=actor.key,
            request_id=actor.request_id,
            action=action,
            target=target,
            model_id=model and model.id,
            version=model and model.version,
            detail=detail,
        )
    )
