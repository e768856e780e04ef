"""Connections, transactions and migrations, for SQLite and Postgres."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql
from sqlalchemy.dialects import sqlite as sqlite_dialect
from sqlalchemy.orm import Session

from app.database import sqlite
from app.database.orm import Base

if TYPE_CHECKING:
    from alembic.config import Config


UNAVAILABLE = (sa.exc.OperationalError, sa.exc.InterfaceError, sa.exc.TimeoutError)
_MIGRATION_LOCK = 0x727366
_LEAST_IDLE_SECONDS = 10
# The user and the password end where SQLAlchemy ends them, so a comma in them parts no hosts.
_SEVERAL_HOSTS = re.compile(
    r"(?P<start>postgres[\w+]*://(?:[^:/]*(?::[^@]*)?@)?+)(?P<hosts>[^/?]*,[^/?]*)(?P<end>.*)"
)
_HOST_AND_PORT = re.compile(r"(?:\[([^]]+)]|([^:@\[\]]*))(?::(\d*))?")


class Database:
    def __init__(self, url: str, connections: int = 10, idle_seconds: float = 15) -> None:
        """Postgres ends a transaction once its process has been silent for `idle_seconds`."""
        parsed, self._idle_seconds = (
            _parse(url),
            min(max(idle_seconds, _LEAST_IDLE_SECONDS), 1e6),
        )
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        options = {
            "json_serializer": lambda value: orjson.dumps(value).decode(),
            "json_deserializer": orjson.loads,
            "hide_parameters": True,  # they hold row values, which must stay out of logs
        }
        if self.is_sqlite:
            self.engine = self._spare = sqlite.create_engine(parsed, **options)
        elif parsed.get_backend_name() in ("postgresql", "postgres"):
            from app.database import postgres

            self.engine = postgres.create_engine(parsed, connections - 1, **options)
            self._spare = postgres.create_engine(parsed, 1, **options)
        else:
            raise ValueError("RSF_DATABASE_URL must start with sqlite:/// or postgresql://")
        self._is_closed = False
        for engine in {self.engine, self._spare}:
            sa.event.listen(engine, "checkin", self._close_if_late)
        self._scrubber = sqlite.Scrubber(self.location) if self.is_sqlite else None
        self._stamps = sqlite.Stamps(self.location) if self.is_sqlite else None

    @property
    def location(self) -> str:
        """Where the data lives, without any password."""
        url = self.engine.url
        if self.is_sqlite:
            return str(Path(url.database or "").resolve())
        shown = url.set(drivername="postgresql", query={})
        if not url.host and isinstance(hosts := url.query.get("host"), str) and "," in hosts:
            start = shown.set(database="").render_as_string(hide_password=True).removesuffix("/")
            addresses = _addresses(hosts, str(url.query.get("port", "")))
            return f"{start}{addresses}/{url.database or ''}"
        return shown.render_as_string(hide_password=True)

    def require_writable(self) -> None:
        """Raises one of `UNAVAILABLE` if the database is read-only. It waits for no writer."""
        if self.is_sqlite:
            sqlite.require_writable(self.location)
        else:
            from app.database import postgres

            with self.engine.connect() as connection:
                postgres.require_writable(connection)

    @contextmanager
    def read(self) -> Iterator[Session]:
        """A session for reading. Each statement sees what was committed before it."""
        with Session(self.engine, expire_on_commit=False) as session:
            yield session

    @contextmanager
    def write(
        self, name: str = "rsf", *, is_patient: bool = False, is_urgent: bool = False
    ) -> Iterator[Session]:
        """One transaction, committed at the end of the block. Postgres shows it under the name.

        An urgent one, such as a heartbeat, has a connection that no request can take.
        """
        with (
            Session(self._spare if is_urgent else self.engine, expire_on_commit=False) as session,
            session.begin(),
        ):
            if self.is_sqlite:
                sqlite.require_writable(self.location)
                # A transaction that began by reading could not wait for the write lock.
                session.connection().exec_driver_sql("BEGIN IMMEDIATE")
            else:
                from app.database import postgres

                postgres.begin(session.connection(), name, self._idle_seconds, is_patient)
            yield session

    @contextmanager
    def erase(self) -> Iterator[Session]:
        """A transaction that deletes. What it deletes leaves SQLite's files too."""
        with self.write() as session:
            yield session
        if self._scrubber:
            self._scrubber.scrub()

    def insert(self, table: type[Base]) -> postgresql.Insert | sqlite_dialect.Insert:
        """An INSERT that can take ON CONFLICT."""
        return sqlite_dialect.insert(table) if self.is_sqlite else postgresql.insert(table)

    def stamp(self) -> int | None:
        """A number that every commit changes, or None if it takes a query. It never waits."""
        return self._stamps.read() if self._stamps else None

    def clock(self) -> sa.ColumnElement[float]:
        """The database's own time in seconds, on which all machines agree."""
        if self.is_sqlite:
            return sa.literal_column("((julianday('now') - 2440587.5) * 86400)", sa.Double())
        return sa.literal_column("extract(epoch from clock_timestamp())::float8", sa.Double())

    @contextmanager
    def migrating(self) -> Iterator[sa.Connection]:
        """The transaction of a migration. Processes that start together take turns."""
        if self.is_sqlite:
            with sqlite.migrating(self.engine) as connection:
                yield connection
        else:
            with self.write(is_patient=True) as session:
                session.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
                yield session.connection()

    def migrate(self) -> None:
        """Bring the schema up to date."""
        from alembic import command

        with self.migrating() as connection:
            command.upgrade(alembic_config(connection), "head")
        if self._scrubber:
            sqlite.make_shrinkable(self.location)
            self._scrubber.scrub()

    def close(self) -> None:
        self._is_closed = True
        if self._scrubber:
            self._scrubber.stop()
        if self._stamps:
            self._stamps.close()
        self.engine.dispose()
        self._spare.dispose()

    def _close_if_late(self, _: object, entry: sa.pool.ConnectionPoolEntry) -> None:
        """Disposing of an engine leaves open the connections that other threads are using."""
        if self._is_closed:
            entry.close()


def _parse(url: str) -> sa.URL:
    """SQLAlchemy takes several hosts only in the query, so those of a libpq URL move there."""
    if not (parts := _SEVERAL_HOSTS.fullmatch(url)):
        return sa.make_url(url)
    hosts, ports = [], []
    for address in parts["hosts"].split(","):
        if not (found := _HOST_AND_PORT.fullmatch(address)):
            raise ValueError("RSF_DATABASE_URL must give each host as name, name:port or [::1]")
        hosts.append(unquote(found[1] or found[2]))
        ports.append(found[3] or "")
    query = {"host": ",".join(hosts), "port": ",".join(ports)}
    return sa.make_url(parts["start"] + parts["end"]).update_query_dict(query)


def _addresses(hosts: str, ports: str) -> str:
    """Both lists, between commas, as a libpq URL writes them."""
    names = (f"[{host}]" if ":" in host else host for host in hosts.split(","))
    pairs = zip_longest(names, ports.split(","))
    return ",".join(f"{name}:{port}" if port else name for name, port in pairs)


def alembic_config(connection: sa.Connection) -> "Config":
    from alembic.config import Config

    package = Path(__file__).parent.parent
    # A wheel holds the migrations inside the package, and a checkout beside it.
    folder = next(p for p in (package / "migrations", package.parent / "migrations") if p.is_dir())
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
