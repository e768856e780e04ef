"""Runs on the caller's connection, or under the `alembic` command on RSF_DATABASE_URL."""

from contextlib import closing

import sqlalchemy as sa
from alembic import context

import app.datasets.tables
import app.idempotency
import app.jobs.tables
import app.models.tables  # noqa: F401
from app.database import Base, Database
from app.settings import Settings


def run(connection: sa.Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with closing(Database(Settings().database_url)) as database, database.write() as session:
        run(session.connection())
