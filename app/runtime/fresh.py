"""Reading from the database for the event loop, with no answer older than its question."""

import asyncio
from collections.abc import Callable
from typing import Generic, TypeVar

from starlette.concurrency import run_in_threadpool

from app.database import projects

T = TypeVar("T")
_Turn = tuple[asyncio.AbstractEventLoop, str]

_MOST_KEPT = 1000
_SECONDS_BEHIND_ANOTHER = 0.02  # then a reading begins, though the one before it hangs


class Fresh(Generic[T]):
    """Callers of one project who ask while a reading runs share the next one.

    `stamp` gives a number that changes with every commit, or None if that is unknown. While it
    stays the same, nothing is read again.
    """

    def __init__(self, stamp: Callable[[], int | None]) -> None:
        self._stamp = stamp
        self._kept: dict[str, tuple[int, T]] = {}
        self._next: dict[_Turn, asyncio.Task[T]] = {}
        self._running: dict[_Turn, asyncio.Task[T]] = {}

    async def get(self, key: str, read: Callable[[], T]) -> T:
        key = f"{projects.current()} {key}"
        if (kept := self._kept.get(key)) and kept[0] == self._stamp():
            return kept[1]
        turn = (asyncio.get_running_loop(), key)
        if turn not in self._next:
            self._next[turn] = asyncio.create_task(self._read(turn, read))
        return await asyncio.shield(self._next[turn])

    async def _read(self, turn: _Turn, read: Callable[[], T]) -> T:
        if earlier := self._running.get(turn):
            await asyncio.wait([earlier], timeout=_SECONDS_BEHIND_ANOTHER)
        own = self._running[turn] = self._next.pop(turn)
        try:
            stamp = self._stamp()
            value = await run_in_threadpool(read)
        finally:
            if self._running.get(turn) is own:
                del self._running[turn]
        if stamp is not None:
            if len(self._kept) >= _MOST_KEPT:
                self._kept.clear()
            self._kept[turn[1]] = (stamp, value)
        return value
