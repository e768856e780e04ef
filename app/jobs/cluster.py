"""Running tasks on a Dask cluster."""

import math
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from distributed import Client, KilledWorker
from distributed.client import FutureCancelledError

from app.jobs.pool import Pool, PoolLostError

T = TypeVar("T")

_CONNECT_SECONDS, _SECONDS_BETWEEN_LOOKS = 5, 1


class ClusterPool(Pool):
    def __init__(self, address: str) -> None:
        self._address = address
        self._client: Any = None
        self.n_workers, self._asked_at = 1, -math.inf
        self._obstacle: str | None = None
        # Shared values travel in the task graph on purpose.
        warnings.filterwarnings("ignore", "Sending large graph")

    def recover(self) -> None:
        self._asked_at = -math.inf
        if self._client is not None and self._client.status != "running":
            self.shutdown()

    def obstacle(self) -> str | None:
        """It asks once a second at most. Losing the scheduler loses the tasks that it had."""
        if time.monotonic() - self._asked_at > _SECONDS_BETWEEN_LOOKS:
            had_client = self._client is not None
            try:
                self._obstacle = None if self._n_threads() else "The Dask cluster has no worker."
            except PoolLostError:
                if had_client:
                    raise
                self._obstacle = "The Dask scheduler does not answer."
            self._asked_at = time.monotonic()
        return self._obstacle

    def _n_threads(self) -> int:
        client = self._connected()
        try:
            return sum(client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
        except OSError as error:
            raise self._lost(error) from error

    def _connected(self) -> Any:
        try:
            if self._client is None:
                self._client = Client(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
            if self._client.status != "running":
                raise ConnectionError("the connection was lost")
        except OSError as error:
            raise self._lost(error) from error
        return self._client

    def _lost(self, error: BaseException) -> PoolLostError:
        self.shutdown()
        return PoolLostError(f"The Dask scheduler does not answer: {error}")

    @contextmanager
    def share(self, value: T) -> Iterator[Any]:
        # Unlike scattered data, a task's result is made again when its worker is lost.
        self.n_workers = max(1, self._n_threads())
        shared = self._connected().submit(pickle.loads, pickle.dumps(value, protocol=5), pure=False)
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
                except KilledWorker as error:
                    local.set_exception(BrokenExecutor(f"The cluster lost a task: {error}"))
                except (FutureCancelledError, OSError) as error:
                    kind = BrokenExecutor if remote.status == "error" else PoolLostError
                    local.set_exception(kind(f"The cluster lost a task: {error}"))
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
