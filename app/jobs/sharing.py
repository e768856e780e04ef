"""Giving a large value to the pool's processes once, through a file that each maps into memory."""

import fcntl
import mmap
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

_PREFIX = "rsf-share-"
_LEAST_BYTES = 1 << 18  # a smaller value is cheaper to send with every task
_ALIGNMENT = 64


@dataclass(frozen=True)
class _Handle:
    """Arrives in a task as the value. The file holds only the contents of its arrays."""

    path: str
    skeleton: bytes
    spans: list[tuple[int, int]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _load, (self.path, self.skeleton, self.spans)


def _load(path: str, skeleton: bytes, spans: list[tuple[int, int]]) -> object:
    with Path(path).open("rb") as file:
        memory = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    return pickle.loads(skeleton, buffers=[memory[start:stop] for start, stop in spans])


@contextmanager
def share(value: object) -> Iterator[Any]:
    buffers: list[pickle.PickleBuffer] = []
    skeleton = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    if sum(buffer.raw().nbytes for buffer in buffers) < _LEAST_BYTES:
        yield value
        return
    with tempfile.NamedTemporaryFile(prefix=_PREFIX) as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # tells `sweep` that its owner lives
        spans = []
        for buffer in buffers:
            start = file.tell()
            spans.append((start, start + file.write(buffer.raw())))
            file.write(bytes(-file.tell() % _ALIGNMENT))
        file.flush()
        yield _Handle(file.name, skeleton, spans)


def sweep() -> None:
    """Remove the files of processes that were killed. They hold training rows."""
    for path in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if path.stat().st_size:  # an empty one may not be locked yet
                with path.open("rb") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()
