"""Running tasks on a Dask cluster."""

import pickle
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from distributed import Client, KilledWorker
from distributed.client import FutureCancelledError

from app.jobs.pool import Pool

T = TypeVar("T")

_CONNECT_SECONDS = 10


class ClusterPool(Pool):
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self._max_workers = 1
        # Shared values travel in the task graph on purpose.
        warnings.filterwarnings("ignore", "Sending large graph")

    def recover(self) -> None:
        if self._client is not None and self._client.status != "running":
            self.shutdown()

    def _connected(self) -> Any:
        try:
            if self._client is None:
                self._client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            if self._client.status != "running":
                raise ConnectionError("the connection was lost")
        except OSError as error:
            raise BrokenExecutor(f"The Dask scheduler does not answer: {error}") from error
        return self._client

    @contextmanager
    def share(self, value: T) -> Iterator[Any]:
        # Unlike scattered data, a task's result is made again when its worker is lost.
        client = self._connected()
        self._max_workers = max(1, sum(client.nthreads().values()))
        shared = client.submit(pickle.loads, pickle.dumps(value, protocol=5), pure=False)
        try:
            yield shared
        finally:
            shared.release()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        remote = self._connected().submit(fn, *args, pure=False, **kwargs)
        local: Future[T] = Future()

        def deliver(_: object) -> None:
            if local.set_running_or_notify_cancel():
                try:
                    local.set_result(remote.result())
                except (KilledWorker, FutureCancelledError, OSError) as error:
                    local.set_exception(BrokenExecutor(f"The cluster lost a task: {error}"))
                except BaseException as error:
                    local.set_exception(error)

        local.add_done_callback(lambda _: remote.release())
        remote.add_done_callback(deliver)
        return local

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(OSError):
                client.close(timeout=_CONNECT_SECONDS)
