"""`?wait=`: holding an answer until its work ends, without holding a thread."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from starlette.concurrency import run_in_threadpool

from app.database.orm import Json
from app.jobs.orm import ACTIVE
from app.runtime.context import Context

_POLL_SECONDS = 0.2  # for work that another process runs


async def until_ended(context: Context, seconds: float, fetch: Callable[[], Json]) -> Json:
    """What `fetch` gives once its `status` is final, or the time is up, or the server stops."""
    loop, woken = asyncio.get_running_loop(), asyncio.Event()
    deadline = loop.time() + seconds
    with context.signals.listening(lambda: loop.call_soon_threadsafe(woken.set)):
        while True:
            woken.clear()
            found = await run_in_threadpool(fetch)
            left = deadline - loop.time()
            if found["status"] not in ACTIVE or left <= 0 or context.signals.is_closing:
                return found
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), min(left, _POLL_SECONDS))
