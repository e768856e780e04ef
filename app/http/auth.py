"""What each role may do, and who a request's caller is."""

import asyncio
from dataclasses import dataclass
from typing import Literal

from app.common.errors import ForbiddenError, UnauthorizedError
from app.database import keys
from app.database.connection import UNAVAILABLE
from app.database.projects import Actor
from app.runtime.keyring import Key, KeyRing

Access = Literal["public", "metrics", "predict", "read", "write"]

_GRANTS: dict[str, tuple[str, set[Access]]] = {
    "write": ("do all this", {"metrics", "predict", "read", "write"}),
    "read": ("read and predict", {"metrics", "predict", "read"}),
    "predict": ("predict", {"predict"}),
    "metrics": ("read /metrics", {"metrics"}),
}
_SECONDS_FOR_METRICS = 0.5


@dataclass(frozen=True)
class Caller:
    key: Key
    digest: bytes = b""  # stands for the key, and is empty where none is needed

    def actor(self, request_id: str) -> Actor:
        """A key for the metrics watches the whole server."""
        name, role = self.key.name, self.key.role
        project = None if role == "metrics" else self.key.project
        return Actor(project, name, request_id, sees_rows=role in ("read", "write"))


_ANYONE, _NOBODY = Caller(Key(None, "write")), Caller(Key(None, "public", project=""))


async def authorize(ring: KeyRing, authorization: str, needed: Access) -> Caller:
    if needed == "public":
        return _NOBODY
    scheme, _, given = authorization.strip().partition(" ")
    given = given.strip() if scheme.lower() == "bearer" else ""
    digest = keys.digest_of(given.encode("latin-1"))  # as headers are decoded
    if not (key := ring.of_settings(digest)):
        # A key that was made just now must neither be refused, nor pass as no key at all.
        is_new = given.startswith(keys.PREFIX) and not ring.named(digest)
        await (_refresh_if_able(ring) if needed == "metrics" else ring.refresh(at_once=is_new))
        key = ring.named(digest)
    if key is None:
        if not ring.is_locked:
            return _ANYONE
        detail = "Send a valid API key in the header `Authorization: Bearer KEY`."
        raise UnauthorizedError("unauthorized", detail)
    what, granted = _GRANTS.get(key.role, ("do what a later version of rsf knows", set()))
    if needed not in granted:
        detail = f"This key can only {what}. Use one with the role `{needed}`."
        raise ForbiddenError("forbidden", detail)
    return Caller(key, bytes.fromhex(digest))


async def _refresh_if_able(ring: KeyRing) -> None:
    """The metrics are wanted most when the database is away. The last known keys then hold."""
    if not ring.was_read:
        return await ring.refresh()
    try:
        await asyncio.wait_for(ring.refresh(at_once=True), _SECONDS_FOR_METRICS)
    except (TimeoutError, *UNAVAILABLE):
        return None
