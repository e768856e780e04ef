"""Plots and reports take turns on threads of their own, so that no other request waits for them."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from app.runtime import memory

P = ParamSpec("P")
T = TypeVar("T")

# Only one can draw at a time. The others prepare, so a long explanation holds up no other plot.
_THREADS = ThreadPoolExecutor(4, "plot")


def in_turn(route: Callable[P, T]) -> Callable[P, Coroutine[Any, Any, T]]:
    """The route holds no thread while it waits. If its client has left by then, it never runs."""

    @wraps(route)
    async def wait(*args: P.args, **options: P.kwargs) -> T:
        def run() -> T:
            memory.reserve()
            return route(*args, **options)

        return await asyncio.wrap_future(_THREADS.submit(copy_context().run, run))

    return wait
