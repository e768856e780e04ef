"""Emptying this process's caches of what another process has deleted."""

import logging
import threading
from itertools import islice

import sqlalchemy as sa

from app.database import projects
from app.datasets.orm import DatasetRow
from app.models.orm import ModelRow
from app.runtime.context import Context
from app.runtime.logs import log_fault

_SECONDS_BETWEEN_SWEEPS, _IDS_AT_ONCE = 5, 1000

log = logging.getLogger(__name__)


def start(context: Context) -> None:
    def repeat() -> None:
        while not context.signals.closing.wait(_SECONDS_BETWEEN_SWEEPS):
            try:
                sweep(context)
            except Exception as error:
                log_fault(log, "The caches cannot be checked", error)

    threading.Thread(target=repeat, name="sweeper", daemon=True).start()


@projects.acting(projects.EVERY_PROJECT)
def sweep(context: Context) -> None:
    cached = iter(context.cache.sources() | context.known_rows.sources())
    while gone := set(islice(cached, _IDS_AT_ONCE)):
        with context.database.read() as session:
            for column in (ModelRow.id, DatasetRow.id):
                gone -= set(session.scalars(sa.select(column).where(column.in_(gone))))
        for each in gone:
            context.forget(each)
