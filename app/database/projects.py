"""Who is acting, and the one place that keeps each project's rows from the others.

Every query of a `Session` sees only the actor's project, and every new row joins it. The actor is
set around each request and each job, so no route or service names a project.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, ORMExecuteState, Session, mapped_column, with_loader_criteria

DEFAULT = "default"


@dataclass(frozen=True)
class Actor:
    project: str | None = DEFAULT  # None sees every project, and can create nothing
    key: str | None = None  # its name
    request_id: str | None = None
    sees_rows: bool = True  # if not, no data set exists for it


EVERY_PROJECT = Actor(project=None)
actor: ContextVar[Actor] = ContextVar("actor", default=Actor())  # noqa: B039 - it is frozen


@contextmanager
def acting(own: Actor) -> Iterator[None]:
    token = actor.set(own)
    try:
        yield
    finally:
        actor.reset(token)


def current() -> str | None:
    return actor.get().project


def project_column(is_key: bool = False) -> Mapped[str]:
    return mapped_column(
        primary_key=is_key, insert_default=current, server_default=DEFAULT, sort_order=-1
    )


class Owned:
    """A table whose rows belong to projects."""

    project: Mapped[str] = project_column()


class OfSubjects(Owned):
    """A table that leads to the rows of subjects."""


@sa.event.listens_for(Session, "do_orm_execute")
def _keep_to_the_project(state: ORMExecuteState) -> None:
    if state.is_column_load or not (state.is_select or state.is_update or state.is_delete):
        return
    own = actor.get()
    # A criterion on a mixin has no effect without `include_aliases`.
    if (project := own.project) is not None:
        within = with_loader_criteria(Owned, lambda k: k.project == project, include_aliases=True)
        state.statement = state.statement.options(within)
    if not own.sees_rows:
        none = with_loader_criteria(OfSubjects, sa.false(), include_aliases=True)
        state.statement = state.statement.options(none)
