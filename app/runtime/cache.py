"""Large values in memory, within a limit on their size."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar
from weakref import WeakValueDictionary

from app.runtime import metrics


class Measured(Protocol):
    @property
    def nbytes(self) -> int: ...


T = TypeVar("T", bound=Measured)


class Cache(Generic[T]):
    """Drops the least recently used, but keeps the last one whatever its size.

    A key lists the ids of what its value was read from, between spaces.
    """

    def __init__(self, most_bytes: int, has_metrics: bool = True) -> None:
        self._most_bytes, self._has_metrics = most_bytes, has_metrics
        self._values: OrderedDict[str, T] = OrderedDict()
        self._lock = threading.Lock()
        self._loading: WeakValueDictionary[str, threading.Semaphore] = WeakValueDictionary()

    def get(self, key: str, read: Callable[[], T]) -> T:
        if value := self._cached(key):
            return value
        with self._lock:
            turn = self._loading.setdefault(key, threading.Semaphore())
        with turn:  # callers that miss together share one reading
            return self._cached(key) or self._load(key, read)

    def get_if(self, key: str, fits: Callable[[T], bool]) -> T | None:
        """Without ever loading it."""
        value = self._values.get(key)
        return self._cached(key) if value and fits(value) else None

    def sources(self) -> set[str]:
        with self._lock:
            return {source for key in self._values for source in key.split()}

    def forget(self, source: str) -> None:
        with self._lock:
            for key in [key for key in self._values if source in key.split()]:
                del self._values[key]
            self._trim()

    def _cached(self, key: str) -> T | None:
        with self._lock:
            if value := self._values.get(key):
                self._values.move_to_end(key)
                metrics.CACHE_HITS.inc(self._has_metrics)
            return value

    def _load(self, key: str, read: Callable[[], T]) -> T:
        metrics.CACHE_MISSES.inc(self._has_metrics)
        value = read()
        with self._lock:
            self._values[key] = value
            self._trim()
        return value

    def _trim(self) -> None:
        size = sum(value.nbytes for value in self._values.values())
        while size > self._most_bytes and len(self._values) > 1:
            size -= self._values.popitem(last=False)[1].nbytes
        if self._has_metrics:
            metrics.CACHE_BYTES.set(size)
