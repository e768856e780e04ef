"""Timing, and the memory of a process with all its children."""

import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil

_SECONDS_BETWEEN_LOOKS = 0.1


@dataclass
class Watched:
    peak_bytes: int = 0
    output: str = ""
    ending: str = "failed"  # why it gave no result, if it gave none


def family(process: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def resident_bytes(process: psutil.Process) -> int:
    """Pages that the processes share count once for each, so this errs high."""
    total = 0
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total


@contextmanager
def peak_memory(process: psutil.Process) -> Iterator[Watched]:
    watched, done = Watched(resident_bytes(process)), threading.Event()

    def look() -> None:
        while not done.wait(_SECONDS_BETWEEN_LOOKS):
            watched.peak_bytes = max(watched.peak_bytes, resident_bytes(process))

    threading.Thread(target=look, daemon=True).start()
    try:
        yield watched
    finally:
        done.set()


def watch(command: list[str], seconds: float, most_bytes: int) -> Watched:
    """Run a command, and stop it at either limit."""
    with tempfile.TemporaryFile("w+") as output:
        process, began = (
            psutil.Popen(command, stdout=output, stderr=subprocess.DEVNULL),
            time.monotonic(),
        )
        with peak_memory(process) as watched:
            while process.poll() is None:
                time.sleep(_SECONDS_BETWEEN_LOOKS)
                is_late = time.monotonic() - began > seconds
                if is_late or watched.peak_bytes > most_bytes:
                    watched.ending = (
                        f"over {seconds:.0f} s" if is_late else f"over {most_bytes / 1e9:.0f} GB"
                    )
                    for member in family(process):
                        member.kill()
        output.seek(0)
        watched.output = output.read()
    return watched


def seconds_of(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def medians(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The seconds of each. They take turns, so that a noisy spell hits all alike."""
    rounds = [list(map(seconds_of, works)) for _ in range(repeats)]
    return [statistics.median(each) for each in zip(*rounds, strict=True)]
