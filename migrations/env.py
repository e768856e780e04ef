"""Runs on the caller's connection, or under the `alembic` command on RSF_DATABASE_URL."""

from contextlib import closing

import sqlalchemy as sa
from alembic import context

import app.database.idempotency
import app.database.keys
import app.datasets.orm
import app.jobs.orm
import app.models.orm  # noqa: F401
from app.database.connection import Database
from app.database.orm import Base
from app.runtime.settings import Settings


def run(connection: sa.Connection) -> None:
    context.configure(connection=connection, target_metadata=Base.metadata, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    with closing(Database(Settings().database_url)) as database, database.migrating() as own:
        run(own)
