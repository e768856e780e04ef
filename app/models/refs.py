"""From a model's `{ref}` to its id. It is looked up afresh every time, so all processes agree."""

import re
from typing import NamedTuple

import sqlalchemy as sa

from app.common.errors import ConflictError, NotFoundError, quote
from app.database import projects
from app.database.orm import ID_PATTERN
from app.jobs.orm import CancelledTrainingRow, JobRow
from app.models.orm import AliasRow, ModelRow
from app.models.schemas import NAME_PATTERN

_REF = re.compile(
    f"(?P<id>{ID_PATTERN.strip('^$')})"
    f"|(?P<name>{NAME_PATTERN})(@((?P<version>[0-9]{{1,9}})|(?P<alias>{NAME_PATTERN})))?"
)
IS_STORED = ModelRow.format_version.is_not(None)
# For speed these run without a session, so they name the project themselves.
_ANY = sa.select(ModelRow.id, ModelRow.time_unit, IS_STORED).where(
    ModelRow.project == sa.bindparam("project")
)
_NAMED = _ANY.where(ModelRow.name == sa.bindparam("name"))
_QUERIES = {
    ("id",): _ANY.where(ModelRow.id == sa.bindparam("id")),
    # A name with no succeeded version yet means its newest, whose status then tells why.
    ("name",): _NAMED.order_by(IS_STORED.desc(), ModelRow.version.desc()).limit(1),
    ("name", "version"): _NAMED.where(ModelRow.version == sa.bindparam("version")),
    ("name", "alias"): _NAMED.join(AliasRow).where(AliasRow.alias == sa.bindparam("alias")),
}


class Found(NamedTuple):
    id: str
    time_unit: str | None  # which can change, so a cached model may have another


def is_name(ref: str) -> bool:
    return bool(re.fullmatch(NAME_PATTERN, ref))


def is_alias(ref: str) -> bool:
    match = _REF.fullmatch(ref)
    return bool(match and match["alias"])


def is_exact(ref: str) -> bool:
    """Whether it can only ever mean one model."""
    match = _REF.fullmatch(ref)
    return not match or bool(match["id"] or match["version"])


def find(connection: sa.Connection, ref: str, stored: bool = True) -> Found:
    """With `stored`, only a model that has its forest will do."""
    found, project = None, {"project": projects.current()}
    if match := _REF.fullmatch(ref):
        parts = {k: int(v) if k == "version" else v for k, v in match.groupdict().items() if v}
        found = connection.execute(_QUERIES[tuple(parts)], parts | project).first()
    if found is None:
        raise NotFoundError(
            "model_not_found", f"There is no model {quote(ref)}. GET /v1/models lists them."
        )
    model_id: str = found[0]
    if stored and not found[2]:
        training = (JobRow.model_id == model_id) & (JobRow.kind == "train")
        cancelled = sa.select(CancelledTrainingRow).filter_by(model_id=model_id)
        status = connection.scalar(sa.select(JobRow.status).where(training))
        status = status or ("cancelled" if connection.scalar(cancelled) else "failed")
        detail = f"The model {quote(ref)} has no forest, as its training is {status}. "
        raise ConflictError("model_not_ready", f"{detail}See GET /v1/models/{model_id}?wait=60.")
    return Found(model_id, found[1])
