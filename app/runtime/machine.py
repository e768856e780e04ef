"""This process and its machine."""

import ctypes
import ipaddress
import os
import resource
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import loky
import psutil

_M_ARENA_MAX = -8
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def cores() -> int:
    """The cores available, within a container's quota."""
    return int(loky.cpu_count())


def memory_bytes() -> int:
    """The least of the machine's memory, a container's limit and this process's limits."""
    limits = [psutil.virtual_memory().total]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in map(Path, _CGROUP_LIMITS):
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return min(limit for limit in limits if limit > 0)


def use_one_heap() -> None:
    """Before pyarrow loads. Else each thread keeps what it frees, where no other can use it."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    os.environ.setdefault("MALLOC_ARENA_MAX", "1")  # for the processes that this one starts
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def exit_with(parent: int, tidy: Callable[[], None] = lambda: None) -> None:
    """End this process when its parent is gone, so that `kill -9` leaves no orphan."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        tidy()
        os._exit(1)

    threading.Thread(target=watch, name="watch-parent", daemon=True).start()
