"""Connections, transactions and migrations, for SQLite and Postgres."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from app.database.orm import Base

if TYPE_CHECKING:
    from alembic.config import Config


UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
_MIGRATION_LOCK = 0x727366
_SQLITE_BUSY_SECONDS = 120  # a write waits this long for another, such as a large upload


class Database:
    def __init__(self, url: str) -> None:
        parsed = sa.make_url(url)
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        options: dict[str, Any]
        if self.is_sqlite:
            if parsed.database in (None, "", ":memory:"):
                raise ValueError("RSF_DATABASE_URL must name a SQLite file: sqlite:///rsf.db")
            options = {"connect_args": {"timeout": _SQLITE_BUSY_SECONDS, "isolation_level": None}}
        elif parsed.get_backend_name() in ("postgresql", "postgres"):
            parsed = parsed.set(drivername="postgresql+psycopg")
            defaults = {"connect_timeout": "5", "client_encoding": "utf8"}
            parsed = parsed.update_query_dict({**defaults, **parsed.query})
            options = {"pool_pre_ping": True}
        else:
            raise ValueError("RSF_DATABASE_URL must start with sqlite:/// or postgresql://")
        self.engine = sa.create_engine(
            parsed,
            json_serializer=lambda value: orjson.dumps(value).decode(),
            json_deserializer=orjson.loads,
            hide_parameters=True,  # they hold row values, which must stay out of logs
            max_overflow=20,
            **options,
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", _configure_sqlite)

    @property
    def location(self) -> str:
        """Where the data lives, without any password."""
        url = self.engine.url
        if self.is_sqlite:
            return str(Path(url.database or "").resolve())
        return url.set(drivername="postgresql", query={}).render_as_string(hide_password=True)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A session for reading. Each statement sees what was committed before it."""
        with Session(self.engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction, committed at the end of the block."""
        with Session(self.engine, expire_on_commit=False) as session, session.begin():
            if self.is_sqlite:
                # A transaction that began by reading could not wait for the write lock.
                session.connection().exec_driver_sql("BEGIN IMMEDIATE")
            yield session

    def insert(self, table: type[Base]) -> postgresql.Insert | sqlite.Insert:
        """An INSERT that can take ON CONFLICT."""
        return sqlite.insert(table) if self.is_sqlite else postgresql.insert(table)

    def clock(self) -> sa.ColumnElement[float]:
        """The database's own time in seconds, on which all machines agree."""
        if self.is_sqlite:
            return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double())
        return sa.literal_column("extract(epoch from clock_timestamp())::float8", sa.Double())

    def migrate(self) -> None:
        """Bring the schema up to date. Processes that start together take turns."""
        from alembic import command

        with self.write() as session:
            if not self.is_sqlite:
                session.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            command.upgrade(alembic_config(session.connection()), "head")

    def close(self) -> None:
        self.engine.dispose()


def alembic_config(connection: sa.Connection) -> "Config":
    from alembic.config import Config

    package = Path(__file__).parent.parent
    # A wheel holds the migrations inside the package, and a checkout beside it.
    folder = next(p for p in (package / "migrations", package.parent / "migrations") if p.is_dir())
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA page_size = 16384")  # of a new file, whose rows are mostly large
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
