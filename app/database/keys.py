"""Named API keys. Only their hashes are kept, and a key is too random for those to give it away."""

import hashlib
import secrets
from datetime import datetime
from typing import Literal

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Mapped, mapped_column

from app.common.errors import ConflictError, NotFoundError, quote
from app.database import audit, projects
from app.database.connection import Database
from app.database.orm import Base, now

Role = Literal["write", "read", "predict", "metrics"]
PREFIX = "rsf_"
_IS_LIVE = sa.text("revoked_at IS NULL")


class KeyRow(Base):
    """A revoked key stays, so that revoking the last one does not open the server to all."""

    __tablename__ = "api_keys"
    __table_args__ = (
        sa.Index(None, "name", unique=True, sqlite_where=_IS_LIVE, postgresql_where=_IS_LIVE),
    )

    digest: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    role: Mapped[str]
    project: Mapped[str]
    created_at: Mapped[datetime]
    revoked_at: Mapped[datetime | None]


def digest_of(key: bytes) -> str:
    return hashlib.sha256(key).hexdigest()


def create(database: Database, name: str, role: Role, project: str) -> str:
    key = PREFIX + secrets.token_urlsafe(32)
    fields = {"name": name, "role": role, "project": project, "created_at": now()}
    try:
        with projects.acting(projects.Actor(project)), database.write() as session:
            session.add(KeyRow(digest=digest_of(key.encode()), **fields))
            audit.record(session, "key.create", name, detail=f"role {role}")
    except IntegrityError as error:
        detail = f"There is a key named {quote(name)}. Revoke it, or choose another name."
        raise ConflictError("key_exists", detail) from error
    return key


def list_all(database: Database) -> list[KeyRow]:
    with database.read() as session:
        return list(session.scalars(sa.select(KeyRow).order_by(KeyRow.created_at)))


def revoke(database: Database, name: str) -> None:
    revoking = sa.update(KeyRow).where(KeyRow.name == name, KeyRow.revoked_at.is_(None))
    with database.write() as session:
        project = session.scalar(revoking.values(revoked_at=now()).returning(KeyRow.project))
        if project is None:
            detail = f"No key in use is named {quote(name)}. `rsf keys list` lists them."
            raise NotFoundError("key_not_found", detail)
        with projects.acting(projects.Actor(project)):
            audit.record(session, "key.revoke", name)
