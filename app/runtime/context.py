"""What one process's services share."""

from dataclasses import dataclass
from typing import Any

from app.database.connection import Database
from app.runtime.cache import Cache
from app.runtime.fresh import Fresh
from app.runtime.memory import Ledger
from app.runtime.settings import Settings
from app.runtime.signals import Signals


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    signals: Signals
    cache: Cache[Any]  # of loaded models
    memory: Ledger
    refs: Fresh[str]  # from a ref to its model's id

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        database = Database(
            settings.database_url, settings.database_connections, settings.lease_seconds
        )
        cache = Cache[Any](settings.cache_room)
        return cls(settings, database, Signals(), cache, Ledger(settings), Fresh(database.stamp))
