"""What one process's services share."""

from dataclasses import dataclass

from app.database import Database
from app.jobs.signals import Signals
from app.models.cache import ModelCache
from app.settings import Settings


@dataclass(frozen=True)
class Context:
    settings: Settings
    database: Database
    signals: Signals
    cache: ModelCache

    @classmethod
    def open(cls, settings: Settings) -> "Context":
        database = Database(settings.database_url)
        return cls(settings, database, Signals(), ModelCache(database, settings.cache_bytes))
