"""From a model's `{ref}` to its id. It is looked up afresh every time, so all processes agree."""

import re

import sqlalchemy as sa

from app.common.errors import ConflictError, NotFoundError, quote
from app.database.orm import ID_PATTERN
from app.jobs.orm import JobRow
from app.models.orm import AliasRow, ModelRow
from app.models.schemas import NAME_PATTERN

_REF = re.compile(
    f"(?P<id>{ID_PATTERN.strip('^$')})"
    f"|(?P<name>{NAME_PATTERN})(@((?P<version>[0-9]{{1,9}})|(?P<alias>{NAME_PATTERN})))?"
)
IS_STORED = ModelRow.format_version.is_not(None)
_ANY = sa.select(ModelRow.id, IS_STORED)
_NAMED = _ANY.where(ModelRow.name == sa.bindparam("name"))
_QUERIES = {
    ("id",): _ANY.where(ModelRow.id == sa.bindparam("id")),
    # A name with no succeeded version yet means its newest, whose status then tells why.
    ("name",): _NAMED.order_by(IS_STORED.desc(), ModelRow.version.desc()).limit(1),
    ("name", "version"): _NAMED.where(ModelRow.version == sa.bindparam("version")),
    ("name", "alias"): _NAMED.join(AliasRow).where(AliasRow.alias == sa.bindparam("alias")),
}


def is_exact(ref: str) -> bool:
    """Whether it can only ever mean one model."""
    match = _REF.fullmatch(ref)
    return not match or bool(match["id"] or match["version"])


def resolve(connection: sa.Connection, ref: str, stored: bool = True) -> str:
    """With `stored`, only a model that has its forest will do."""
    found = None
    if match := _REF.fullmatch(ref):
        parts = {k: int(v) if k == "version" else v for k, v in match.groupdict().items() if v}
        found = connection.execute(_QUERIES[tuple(parts)], parts).first()
    if found is None:
        raise NotFoundError(
            "model_not_found", f"There is no model {quote(ref)}. GET /v1/models lists them."
        )
    model_id: str = found[0]
    if stored and not found[1]:
        training = (JobRow.model_id == model_id) & (JobRow.kind == "train")
        status = connection.scalar(sa.select(JobRow.status).where(training)) or "failed"
        detail = f"The model {quote(ref)} has no forest, as its training is {status}. "
        raise ConflictError("model_not_ready", f"{detail}See GET /v1/models/{model_id}?wait=60.")
    return model_id
