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
_SECONDS_ON_A_READ_ONLY_SERVER = 2  # then a new connection looks for a server that takes writes

_SET_LOCALLY = sa.text(
    "SELECT set_config('lock_timeout', :lock, true), set_config('application_name', :name, true),"
    " set_config('idle_in_transaction_session_timeout', :idle, true)"
)


class _Connection(psycopg.Connection[Any]):
    """A frozen server keeps its socket open and obeys no timeout, so the client counts."""

    patience: float = _SECONDS_TO_READ
    opened_at: float

    @property
    def is_read_only(self) -> bool:
        """As of the last answer. Postgres reports both settings by itself from version 14 on."""
        names = "default_transaction_read_only", "in_hot_standby"
        return "on" in map(self.info.parameter_status, names)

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
            connection = _connect(args, options)
        except psycopg.OperationalError:
            self._is_down = True
            raise
        finally:
            if is_probe:
                self._trying.release()
        self._is_down = False
        return connection


def _connect(args: Any, options: Any) -> _Connection:
    """While no server takes writes, any server will do, so that reads go on."""
    try:
        connection = _Connection.connect(*args, **options, prepare_threshold=None)
    except psycopg.OperationalError:
        if options.get("target_session_attrs") not in ("read-write", "primary"):
            raise
        return _connect(args, {**options, "target_session_attrs": "any"})
    connection.opened_at = time.monotonic()
    return connection


def create_engine(url: sa.URL, connections: int, **options: Any) -> sa.Engine:
    defaults = {"connect_timeout": str(_SECONDS_TO_CONNECT), "client_encoding": "utf8"}
    if "," in url.query.get("host", ""):  # else a standby that comes first would always be chosen
        defaults["target_session_attrs"] = "read-write"
    url = url.set(drivername="postgresql+psycopg").update_query_dict({**defaults, **url.query})
    pool = {"pool_size": connections, "max_overflow": 0, "pool_timeout": _SECONDS_FOR_A_TURN}
    engine = sa.create_engine(url, pool_pre_ping=True, pool_use_lifo=True, **pool, **options)
    sa.event.listen(engine, "do_connect", _Connector().connect)
    sa.event.listen(engine, "handle_error", _treat_read_only_as_outage, retval=True)
    sa.event.listen(engine, "checkout", _leave_read_only_server)
    sa.event.listen(engine, "checkout", lambda own, *_: _wait_for(own, _SECONDS_TO_READ))
    sa.event.listen(engine, "checkin", lambda own, _: _wait_for(own, _SECONDS_TO_PING))
    return engine


def _treat_read_only_as_outage(context: sa.engine.ExceptionContext) -> Exception | None:
    """The whole pool is dropped, as its connections would stay with a demoted server for ever."""
    if not isinstance(cause := context.original_exception, psycopg.errors.ReadOnlySqlTransaction):
        return None
    context.is_disconnect = True
    return sa.exc.OperationalError(None, None, cause, connection_invalidated=True)


def _leave_read_only_server(connection: _Connection, *_: object) -> None:
    """A process that only reads meets no error, and would go on reading a demoted server."""
    age = time.monotonic() - connection.opened_at
    if age > _SECONDS_ON_A_READ_ONLY_SERVER and connection.is_read_only:
        raise sa.exc.DisconnectionError("the server is read-only")


def require_writable(connection: sa.Connection) -> None:
    """A read-only server refuses even this statement, which changes and logs nothing."""
    connection.exec_driver_sql("DELETE FROM alembic_version WHERE false")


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
