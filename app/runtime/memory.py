"""Keeping requests and jobs together within the limit on memory.

Code that is about to need much memory calls `reserve` with an estimate. That adds to the hold of
the request in hand, which lasts until its answer is sent. A job holds its estimate from the start.
"""

import asyncio
import ctypes
import fcntl
import gc
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import psutil

from app.common.errors import BusyError, GoneError, TooLargeError, over_limit
from app.runtime.settings import MIB, Settings

_NEVER_REFUSED = 2 * MIB  # so that small requests pass whatever else runs
_WORTH_RETURNING = 16 * MIB
_WORTH_REFUSING_EARLY = 64 * MIB  # a request that needs less arrives sooner than that refusal
_SECONDS_TO_RETURN, _SECONDS_BETWEEN_LOOKS = 0.5, 0.05
_COPIES_OF_JSON = 10


class Ledger:
    """What is held, by this process and by the others of its server."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.capacity = settings, settings.work_bytes
        self._own, self._lock = 0, threading.Lock()
        self._folder: Path | None = None

    def share(self, folder: Path) -> None:
        """With every process that is given this folder."""
        (folder / f"{os.getpid()}.held").touch()
        self._folder = folder
        self.add(0)

    @property
    def room(self) -> int:
        with self._locked() as others:
            return self.capacity - others - self._own

    def add(self, size: int, must_fit: bool = False) -> bool:
        with self._locked() as others:
            if must_fit and others + self._own + size > self.capacity:
                return False
            if self._folder:  # in place, so that a full disk cannot fail it
                with (self._folder / f"{os.getpid()}.held").open("r+") as file:
                    file.write(f"{self._own + size:20}")
            self._own += size
            return True

    @contextmanager
    def _locked(self) -> Iterator[int]:
        """Gives what the other living processes hold."""
        with self._lock:
            if self._folder is None:
                yield 0
                return
            with (self._folder / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                files = {int(file.stem): file for file in self._folder.glob("*.held")}
                alive = filter(psutil.pid_exists, files.keys() - {os.getpid()})
                yield sum(int(files[pid].read_text() or 0) for pid in alive)


class Hold:
    """One request's."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.size, self.counted = ledger, 0, 0
        self.is_abandoned = False  # by its client

    def add(self, size: int, cure: str) -> None:
        if self.is_abandoned:
            raise GoneError("bad_request", "The connection ended before the answer.")
        if (total := self.size + size) > max(self.ledger.capacity, _NEVER_REFUSED):
            what = f"This request needs at least {total:,} bytes of memory"
            raise TooLargeError("not_enough_memory", too_much(self.ledger.settings, what, cure))
        if total > max(self.counted, _NEVER_REFUSED):
            if not self.ledger.add(total - self.counted, must_fit=True):
                raise _busy(self.ledger.settings)
            self.counted = total
        self.size = total

    async def release(self) -> None:
        size, self.size, self.counted = self.counted, 0, 0
        try:
            if size >= _WORTH_RETURNING:
                await asyncio.to_thread(return_to_system)
        finally:
            if size:
                self.ledger.add(-size)


current: ContextVar[Hold | None] = ContextVar("hold", default=None)


def reserve(size: float = 0, cure: str = "Send less at once.") -> None:
    """It also ends the work of a request whose client has gone."""
    if hold := current.get():
        hold.add(int(size), cure)


def expect(size: float) -> None:
    """Set aside what later calls of `reserve` are likely to come to. Requests that all grew side
    by side would all be refused."""
    if size > _NEVER_REFUSED / 2:
        with borrowed(size):
            pass


async def require_room(size: float) -> None:
    """Refuse now what `expect` would refuse later. It holds nothing, as later may be far off."""
    hold, size = current.get(), _within_reach(size)
    if not hold or size < _WORTH_REFUSING_EARLY:
        return
    # A hold outlasts its answer for a moment, which must not fail the same client's next request.
    deadline = time.monotonic() + _SECONDS_TO_RETURN
    while size > hold.ledger.room + hold.counted - hold.size:
        if time.monotonic() > deadline:
            raise _busy(hold.ledger.settings)
        await asyncio.sleep(_SECONDS_BETWEEN_LOOKS)


def reserve_json(size: int) -> None:
    """For stored JSON of this size, on its way through Python's objects to an answer."""
    reserve(_within_reach(_COPIES_OF_JSON * size))


@contextmanager
def borrowed(size: float) -> Iterator[None]:
    """For a step that frees its memory, and whose size is not the caller's to lower."""
    hold, size = current.get(), _within_reach(size)
    reserve(size)
    try:
        yield
    finally:
        if hold:
            hold.size -= size


@contextmanager
def passing() -> Iterator[None]:
    """For a step that frees all that it reserves."""
    hold = current.get()
    size = hold.size if hold else 0
    try:
        yield
    finally:
        if hold:
            hold.size = size


def _within_reach(size: float) -> int:
    hold = current.get()
    return min(int(size), max(hold.ledger.capacity - hold.size, 0)) if hold else 0


def _busy(settings: Settings) -> BusyError:
    what, limit = "Other work holds the memory that this request needs", settings.max_memory_bytes
    return BusyError("memory_busy", over_limit(what, "max_memory_bytes", limit, "Try again soon."))


def too_much(settings: Settings, what: str, cure: str) -> str:
    cure = f"The server's own needs leave {settings.work_bytes:,} of that. {cure}"
    return over_limit(what, "max_memory_bytes", settings.max_memory_bytes, cure)


def return_to_system() -> None:
    gc.collect()  # an error's traceback keeps its request in a cycle
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
