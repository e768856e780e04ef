"""What is particular to Postgres. No state outlives a transaction, for a pooler's sake."""

import threading
import time
from collections.abc import Generator
from typing import Any

import psycopg
import sqlalchemy as sa

# How long the server may say nothing before its connection is given up.
_SECONDS_TO_PING, _SECONDS_TO_READ, _SECONDS_TO_WRITE = 1.5, 10, 120
_SECONDS_TO_CONNECT, _SECONDS_FOR_A_TURN = 3, 5
_SECONDS_FOR_A_LOCK = 5

_SET_LOCALLY = sa.text(
    "SELECT set_config('lock_timeout', :lock, true), set_config('application_name', :name, true),"
    " set_config('idle_in_transaction_session_timeout', :idle, true)"
)


class _Connection(psycopg.Connection[Any]):
    """A frozen server keeps its socket open and obeys no timeout, so the client counts."""

    patience: float = _SECONDS_TO_READ

    def wait(self, gen: Any, *args: Any, **options: Any) -> Any:
        return super().wait(self._watched(gen), *args, **options)

    def _watched(self, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg sends each step whether the socket is ready, ten times a second at least."""
        heard, is_ready = time.monotonic(), None
        while True:
            try:
                wanted = steps.send(is_ready)
            except StopIteration as end:
                return end.value
            if is_ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() - heard > self.patience:
                self.pgconn.finish()
                raise psycopg.OperationalError("the server does not answer")


class _Connector:
    """While the server is down one caller tries it, and the others fail at once."""

    def __init__(self) -> None:
        self._is_down, self._trying = False, threading.Lock()

    def connect(self, _: object, __: object, args: Any, options: Any) -> _Connection:
        if (is_probe := self._is_down) and not self._trying.acquire(timeout=0.5):
            raise psycopg.OperationalError("the server does not answer")
        try:
            connection = _Connection.connect(*args, **options, prepare_threshold=None)
        except psycopg.OperationalError:
            self._is_down = True
            raise
        finally:
            if is_probe:
                self._trying.release()
        self._is_down = False
        return connection


def create_engine(url: sa.URL, connections: int, **options: Any) -> sa.Engine:
    defaults = {"connect_timeout": str(_SECONDS_TO_CONNECT), "client_encoding": "utf8"}
    url = url.set(drivername="postgresql+psycopg").update_query_dict({**defaults, **url.query})
    pool = {"pool_size": connections, "max_overflow": 0, "pool_timeout": _SECONDS_FOR_A_TURN}
    engine = sa.create_engine(url, pool_pre_ping=True, pool_use_lifo=True, **pool, **options)
    sa.event.listen(engine, "do_connect", _Connector().connect)
    sa.event.listen(engine, "checkout", lambda own, *_: _wait_for(own, _SECONDS_TO_READ))
    sa.event.listen(engine, "checkin", lambda own, _: _wait_for(own, _SECONDS_TO_PING))
    return engine


def begin(connection: sa.Connection, name: str, idle_seconds: float, is_patient: bool) -> None:
    """The server ends the transaction if its client falls silent between statements."""
    lock, idle = (0, 0) if is_patient else (_SECONDS_FOR_A_LOCK, idle_seconds)
    connection.execute(
        _SET_LOCALLY, {"lock": f"{lock}s", "idle": f"{idle * 1000:.0f}", "name": name}
    )
    _wait_for(
        connection.connection.dbapi_connection, float("inf") if is_patient else _SECONDS_TO_WRITE
    )


def _wait_for(connection: object, seconds: float) -> None:
    if isinstance(connection, _Connection):
        connection.patience = seconds
