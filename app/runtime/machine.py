"""This process and its machine."""

import ctypes
import ipaddress
import os
import re
import resource
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath

import loky
import psutil

_M_ARENA_MAX = -8
_OWN_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by file system


def cores() -> int:
    """The cores available, within a container's quota."""
    return int(loky.cpu_count())


def memory_bytes() -> int:
    """The least of the machine's memory, the limits of this process's cgroups, and its own."""
    limits = [psutil.virtual_memory().total]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for file in _cgroup_limit_files():
        limits += [int(line) for line in _lines(file) if line.isdecimal()]
    return min(limit for limit in limits if limit > 0)


def _cgroup_limit_files() -> Iterator[Path]:
    """Of this process's cgroup and of each ancestor in sight, as any of them can end it."""
    groups = {}
    for line in _lines(_OWN_PROCESS / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in _lines(_OWN_PROCESS / "mountinfo"):
        mount, _, source = line.partition(" - ")
        if (kind := source.partition(" ")[0]) not in groups:
            continue
        # A container's mount shows only the part of the hierarchy that is below `root`.
        root, folder = map(_unescaped, mount.split(" ")[3:5])
        own = groups[kind]
        below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
        for group in (below, *below.parents):
            yield Path(folder, group, _LIMIT_FILES[kind])


def _lines(file: Path) -> list[str]:
    """None where the system has no such file, or hides it."""
    try:
        return os.fsdecode(file.read_bytes()).splitlines()
    except OSError:
        return []


def _unescaped(path: str) -> str:
    """`mountinfo` writes a blank or a backslash as a backslash and three octal digits."""
    return re.sub(r"\\([0-7]{3})", lambda found: chr(int(found[1], 8)), path)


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
