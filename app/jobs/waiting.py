"""`?wait=`: holding an answer until its work ends. A held answer costs no thread and no query."""

import asyncio
import contextvars
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from fastapi import Request
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from app.database.connection import UNAVAILABLE
from app.database.orm import Json
from app.http.downloads import disconnection
from app.jobs import service
from app.jobs.orm import ACTIVE
from app.runtime import memory
from app.runtime.context import Context

_POLL_SECONDS = 0.2  # for work that another process runs
_ANSWERED_AT_ONCE = 4  # so that a thousand who wake together leave threads for others


class Watcher:
    """One poll for all the jobs that requests of this process wait for."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._task: asyncio.Task[None] | None = None
        self._waiting = defaultdict[str, set[asyncio.Future[Exception | None]]](set)
        self.turns = asyncio.Semaphore(_ANSWERED_AT_ONCE)

    async def wait(self, job_id: str, request: Request, seconds: float) -> None:
        """Until the job ends, the time is up, or the server stops."""
        ended = asyncio.get_running_loop().create_future()
        self._waiting[job_id].add(ended)
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._poll(), context=contextvars.Context())
        try:
            with disconnection(request.receive) as gone:
                await asyncio.wait((ended, gone), timeout=seconds, return_when="FIRST_COMPLETED")
                if gone.done():
                    raise ClientDisconnect
                if ended.done() and (failure := ended.result()):
                    raise failure.with_traceback(None)
        finally:
            self._waiting[job_id].discard(ended)
            if not self._waiting[job_id]:
                del self._waiting[job_id]

    async def _poll(self) -> None:
        loop, woken, signals = asyncio.get_running_loop(), asyncio.Event(), self._context.signals
        with signals.listening(lambda: loop.call_soon_threadsafe(woken.set)):
            while job_ids := list(self._waiting):
                woken.clear()
                active, failure = set[str](), None
                try:
                    active = await run_in_threadpool(service.still_active, self._context, job_ids)
                except UNAVAILABLE as error:
                    failure = error
                for job_id in set(job_ids) - (set() if signals.is_closing else active):
                    for ended in self._waiting.pop(job_id, ()):
                        ended.set_result(failure)
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), _POLL_SECONDS)


async def until_ended(request: Request, seconds: float, fetch: Callable[[], Json]) -> Json:
    """What `fetch` gives, a job or a model, once its `status` is final or the time is up."""
    watcher: Watcher = request.app.state.watcher
    loop, signals = asyncio.get_running_loop(), request.app.state.context.signals
    deadline, found = loop.time() + seconds, await run_in_threadpool(fetch)
    while found["status"] in ACTIVE and loop.time() < deadline and not signals.is_closing:
        if hold := memory.current.get():  # the job itself may need that memory
            await hold.release()
        await watcher.wait(found.get("job_id") or found["id"], request, deadline - loop.time())
        async with watcher.turns:
            found = await run_in_threadpool(fetch)
    return found
