"""What is particular to SQLite."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

_OLDEST = (3, 35)  # for RETURNING
_BUSY_SECONDS = 120  # a write waits this long for another, such as a large upload
_SECONDS_TO_SCRUB, _SECONDS_BETWEEN_SCRUBS = 1, 5

log = logging.getLogger(__name__)


class TooOldError(Exception):
    pass


def create_engine(url: sa.URL, **options: Any) -> sa.Engine:
    if url.database in (None, "", ":memory:"):
        raise ValueError("RSF_DATABASE_URL must name a SQLite file: sqlite:///rsf.db")
    if sqlite3.sqlite_version_info < _OLDEST:
        raise TooOldError(
            f"This Python has SQLite {sqlite3.sqlite_version}, and rsf needs 3.35 or later. Use a "
            "newer Python, or set RSF_DATABASE_URL to a Postgres database."
        )
    arguments = {"timeout": _BUSY_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=arguments, max_overflow=-1, **options)
    sa.event.listen(engine, "connect", _configure)
    _reopen_when_writable(engine, str(Path(url.database or "").resolve()))
    return engine


def require_writable(path: str) -> None:
    """It asks the file system, as SQLite would wait for the write lock before it told."""
    if _is_read_only(path):
        raise sa.exc.OperationalError(None, None, sqlite3.OperationalError("the file is read-only"))


def _is_read_only(path: str) -> bool:
    files = (Path(path + suffix) for suffix in ("", "-wal", "-shm"))
    return any(not os.access(file, os.W_OK) and file.exists() for file in files)


def _reopen_when_writable(engine: sa.Engine, path: str) -> None:
    """A connection that was opened on a read-only file stays read-only, whatever the file does."""

    def note(_: object, entry: sa.pool.ConnectionPoolEntry) -> None:
        entry.info["is_read_only"] = _is_read_only(path)

    def check(_: object, entry: sa.pool.ConnectionPoolEntry, __: object) -> None:
        if entry.info["is_read_only"] and not _is_read_only(path):
            raise sa.exc.DisconnectionError("the file is writable again")

    sa.event.listen(engine, "connect", note)
    sa.event.listen(engine, "checkout", check)


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA page_size = 16384")  # of a new file, whose rows are mostly large
    connection.execute("PRAGMA secure_delete = ON")
    connection.execute("PRAGMA journal_size_limit = 67108864")
    # Switching a new file to WAL ignores the busy timeout when processes do it together.
    for attempts_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not attempts_left or error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            time.sleep(0.05)


@contextmanager
def migrating(engine: sa.Engine) -> Iterator[sa.Connection]:
    """A transaction without foreign keys, in which a table can be replaced by a changed copy."""
    with engine.connect() as connection:
        try:
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")  # idle within a transaction
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            connection.commit()
        finally:
            connection.invalidate()  # so that nothing else gets it


def make_shrinkable(path: str) -> None:
    """Once for each file. Rewriting it also drops what was deleted from it before."""
    with closing(sqlite3.connect(path, _BUSY_SECONDS, isolation_level=None)) as connection:
        if connection.execute("PRAGMA auto_vacuum").fetchone() == (0,):
            try:
                connection.executescript("PRAGMA auto_vacuum = FULL; VACUUM")
            except sqlite3.OperationalError as error:
                log.warning("The database cannot be rewritten, so it will not shrink: %s", error)


class Stamps:
    """SQLite's count of commits, as a connection sees it that never writes and never waits."""

    def __init__(self, path: str) -> None:
        self._path, self._lock = path, threading.Lock()
        self._connection: sqlite3.Connection | None = None
        self._is_closed = False

    def read(self) -> int | None:
        with self._lock:
            if self._is_closed:  # the counts of two connections cannot be compared
                return None
            try:
                self._connection = self._connection or sqlite3.connect(
                    self._path, 0, isolation_level=None, check_same_thread=False
                )
                stamp: int = self._connection.execute("PRAGMA data_version").fetchall()[0][0]
            except sqlite3.Error:
                return None
            return stamp

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            if self._connection:
                self._connection.close()


class Scrubber:
    """Empties the write-ahead log, which keeps old pages. A long reader puts that off."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._later: threading.Timer | None = None

    def scrub(self) -> None:
        self.stop()
        try:
            with closing(sqlite3.connect(self._path, _SECONDS_TO_SCRUB)) as connection:
                (is_busy, *_) = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
        except sqlite3.OperationalError:
            is_busy = True
        if is_busy:
            self._later = later = threading.Timer(_SECONDS_BETWEEN_SCRUBS, self.scrub)
            later.daemon = True
            later.start()

    def stop(self) -> None:
        if later := self._later:
            later.cancel()
