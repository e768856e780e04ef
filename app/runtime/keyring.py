"""The API keys that this process knows: those of its settings, and a recent copy of the named."""

import math
import time
from dataclasses import dataclass

from app.database import keys, projects
from app.database.connection import Database
from app.runtime.fresh import Fresh
from app.runtime.settings import Settings

_MOST_SECONDS_OLD = 2


@dataclass(frozen=True)
class Key:
    name: str | None
    role: str
    project: str = projects.DEFAULT


class KeyRing:
    """Keys are found by their hashes, so the time of a search says nothing about any key."""

    def __init__(self, settings: Settings, database: Database) -> None:
        self._database, self._fresh = database, Fresh[list[keys.KeyRow]](database.stamp)
        self._of_settings = {
            keys.digest_of(key.encode()): Key(f"{variable}#{place}", role)
            for variable, role, given in (
                ("RSF_PREDICT_KEYS", "predict", settings.predict_keys),
                ("RSF_API_KEYS", "write", settings.api_keys),
            )
            for place, key in enumerate(given, 1)
        }
        self._named, self._read_at = dict[str, Key](), -math.inf
        self.is_locked = settings.has_keys  # whether keys are required. It never turns back.

    @property
    def was_read(self) -> bool:
        return self._read_at > -math.inf

    def of_settings(self, digest: str) -> Key | None:
        return self._of_settings.get(digest)

    def named(self, digest: str) -> Key | None:
        return self._named.get(digest)

    def read(self) -> None:
        self._keep(time.monotonic(), keys.list_all(self._database))

    async def refresh(self, at_once: bool = False) -> None:
        if (began := time.monotonic()) - self._read_at > _MOST_SECONDS_OLD or at_once:
            self._keep(began, await self._fresh.get("", lambda: keys.list_all(self._database)))

    def _keep(self, began: float, rows: list[keys.KeyRow]) -> None:
        if began > self._read_at:
            live = (row for row in rows if row.revoked_at is None)
            self._named = {row.digest: Key(row.name, row.role, row.project) for row in live}
            self._read_at, self.is_locked = began, self.is_locked or bool(rows)
