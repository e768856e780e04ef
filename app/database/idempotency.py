"""Creating a thing once, however often its request is sent."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Mapped, Session, mapped_column

from app.common.errors import InvalidError
from app.database.connection import Database
from app.database.orm import Base, now

_LIFETIME = timedelta(hours=24)


class IdempotencyRow(Base):
    __tablename__ = "idempotency_keys"

    scope: Mapped[str] = mapped_column(primary_key=True)
    fingerprint: Mapped[str]
    resource_id: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(index=True)


@dataclass(frozen=True)
class Once:
    """A request's Idempotency-Key. Without one, every request creates."""

    scope: str | None = None  # a hash of the API key, the route and the key
    fingerprint: str = ""  # a hash of the body

    def run(self, database: Database, create: Callable[[], str]) -> str:
        """The id of what this key has made, or else of what `create` makes now."""
        if earlier := self._earlier(database):
            return earlier
        try:
            return create()
        except IntegrityError:
            if earlier := self._earlier(database):  # a twin request won the race
                return earlier
            raise

    def record(self, session: Session, resource_id: str) -> None:
        """To be called in the transaction that creates the resource."""
        if self.scope:
            session.execute(sa.delete(IdempotencyRow).where(~_is_live()))
            row = {"scope": self.scope, "fingerprint": self.fingerprint, "created_at": now()}
            session.execute(sa.insert(IdempotencyRow).values(resource_id=resource_id, **row))

    def _earlier(self, database: Database) -> str | None:
        if not self.scope:
            return None
        with database.read() as session:
            query = sa.select(IdempotencyRow).where(IdempotencyRow.scope == self.scope, _is_live())
            row = session.scalar(query)
        if row and row.fingerprint != self.fingerprint:
            raise InvalidError(
                "idempotency_key_reused",
                "This Idempotency-Key was already used with another body. Send a new key.",
            )
        return row.resource_id if row else None


def _is_live() -> sa.ColumnElement[bool]:
    return IdempotencyRow.created_at > now() - _LIFETIME
