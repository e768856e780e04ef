"""What one process's services share."""

from dataclasses import dataclass
from typing import Any

from app.database.connection import Database
from app.runtime.cache import Cache
from app.runtime.fresh import Fresh
from app.runtime.keyring import KeyRing
from app.runtime.memory import Ledger
from app.runtime.settings import Settings
from app.runtime.signals import Signals


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    signals: Signals
    cache: Cache[Any]  # of loaded models
    known_rows: Cache[Any]  # by which training rows are recognised. They never displace a model.
    memory: Ledger
    refs: Fresh[Any]  # from a ref to its model
    keys: KeyRing

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        database = Database(
            settings.database_url, settings.database_connections, settings.lease_seconds
        )
        return cls(
            settings,
            database,
            Signals(),
            Cache(settings.cache_room),
            Cache(settings.cache_room // 8, has_metrics=False),
            Ledger(settings),
            Fresh(database.stamp),
            KeyRing(settings, database),
        )

    def forget(self, deleted_id: str) -> None:
        """Drop all that was read from this model or data set."""
        self.cache.forget(deleted_id)
        self.known_rows.forget(deleted_id)
