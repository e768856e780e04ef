"""Forests in memory. A stored model never changes, so its id is key enough."""

import threading
from collections import OrderedDict
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

from app import metrics
from app.database import Database
from app.datasets.values import spellings
from app.engine import Forest
from app.engine.values import Labels, value_of
from app.models import storage
from app.models.schemas import Card, ModelIdentity

_PREDICTOR_BYTES_PER_NODE, _PREDICTOR_BYTES_PER_STEP, _BYTES_PER_LABEL = 56, 18, 400


@dataclass(frozen=True)
class Loaded:
    identity: ModelIdentity
    dataset_id: str | None
    card: Card
    forest: Forest

    @cached_property
    def labels(self) -> list[Labels | None]:
        """[feature] None where it is numeric."""
        features = self.forest.features
        return [Labels(f.labels or ()) if f.kind == "factor" else None for f in features]

    @cached_property
    def missing(self) -> frozenset[str]:
        return frozenset(spellings(self.card.roles.missing))

    @cached_property
    def has_missing_numbers(self) -> bool:
        """Whether a number, such as -99, stands for a missing value."""
        return any(value_of(token) is not None for token in self.missing)

    @cached_property
    def nbytes(self) -> int:
        """With the tables that the first prediction builds."""
        trees = self.forest.trees
        return (
            sum(array.nbytes for array in trees.arrays().values())
            + _PREDICTOR_BYTES_PER_NODE * len(trees.kind)
            + _PREDICTOR_BYTES_PER_STEP * len(trees.leaves.time)
            + _BYTES_PER_LABEL * sum(1 + len(f.labels or ()) for f in self.forest.features)
        )


class ModelCache:
    """Drops the least recently used, but keeps the last one whatever its size."""

    def __init__(self, database: Database, most_bytes: int) -> None:
        self._database, self._most_bytes = database, most_bytes
        self._models: OrderedDict[str, Loaded] = OrderedDict()
        self._lock = threading.Lock()
        self._loading: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()

    def get(self, model_id: str) -> Loaded:
        if model := self._cached(model_id):
            return model
        with self._lock:
            turn = self._loading.setdefault(model_id, threading.Semaphore())
        with turn:  # callers that miss together share one reading
            return self._cached(model_id) or self._load(model_id)

    def forget(self, model_id: str) -> None:
        with self._lock:
            self._models.pop(model_id, None)
            self._trim()

    def _cached(self, model_id: str) -> Loaded | None:
        with self._lock:
            if model := self._models.get(model_id):
                self._models.move_to_end(model_id)
                metrics.CACHE_HITS.inc()
            return model

    def _load(self, model_id: str) -> Loaded:
        metrics.CACHE_MISSES.inc()
        with self._database.read() as session:
            row, card, forest = storage.load(session, model_id)
        identity = ModelIdentity(id=row.id, name=row.name, version=row.version)
        model = Loaded(identity, row.dataset_id, card, forest)
        with self._lock:
            self._models[model_id] = model
            self._trim()
        return model

    def _trim(self) -> None:
        size = sum(model.nbytes for model in self._models.values())
        while size > self._most_bytes and len(self._models) > 1:
            size -= self._models.popitem(last=False)[1].nbytes
        metrics.CACHE_BYTES.set(size)
