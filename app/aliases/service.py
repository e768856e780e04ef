"""Moving and removing aliases. Their history is their part of the audit log."""

import sqlalchemy as sa
from sqlalchemy.orm import Session

from app.aliases import compatibility, evidence
from app.aliases.schemas import DEFAULT_MARGIN, AliasChange, Gates
from app.audit import service as log
from app.common.errors import QUOTED, ConflictError, NotFoundError, PreconditionError, quote
from app.common.schemas import Notice, Page
from app.database import audit
from app.database.orm import Json
from app.models import refs
from app.models import service as models
from app.models.loaded import Loaded
from app.models.orm import AliasRow, ModelRow, NameRow
from app.models.schemas import ModelIdentity
from app.runtime.context import Context


def move(context: Context, ref: str, alias: str, gates: Gates, if_match: str | None) -> Json:
    """The gates take long, so they run outside the transaction, and again if the alias moved."""
    model = models.load(context, ref)
    new = model.identity
    while True:
        with context.database.read() as session:
            present = _holder(session, new.name, alias)
        _require_match(if_match, present, f"{new.name}@{alias}")
        if present == new:
            return models.get(context, new.id)
        warnings, passed = _pass(context, gates, present, model)
        with context.database.write() as session:
            models.hold(session, new.id)
            if _holder(session, new.name, alias, locks=True) != present:
                continue
            session.execute(_deleting(new.name, alias))
            session.add(AliasRow(name=new.name, alias=alias, model_id=new.id))
            audit.record(session, "alias.set", f"{new.name}@{alias}", new, passed)
        found = models.get(context, new.id)
        return found | {"warnings": [*found["warnings"], *warnings]}


def _pass(
    context: Context, gates: Gates, present: ModelIdentity | None, model: Loaded
) -> tuple[list[Notice], str | None]:
    """The warnings of a move, and what it has passed."""
    warnings, passed = [], []
    former = models.load(context, present.id) if present else None
    if former and (changes := compatibility.changes(former, model)):
        message = (
            f"Callers of version {former.identity.version} may be refused or misled by "
            f"version {model.identity.version}. {' '.join(changes[:QUOTED])}"
        )
        message += f" There are {len(changes):,} such changes." * (len(changes) > QUOTED)
        warnings.append(Notice(code="inputs_changed", message=message))
    if "compatible" in (gates.require or ()):
        if warnings:
            raise ConflictError("inputs_changed", warnings[0].message)
        passed.append("compatible")
    if job_id := gates.evaluation:
        new, margin = model.identity, DEFAULT_MARGIN if gates.margin is None else gates.margin
        passed.append(evidence.require_not_worse(context, job_id, present, new, margin))
        both = filter(None, (model, former))
        if unchecked := [k for each in both for k in evidence.unchecked_reuse(context, each)]:
            warnings += unchecked
            passed.append("reuse_unchecked")
    return warnings, "; ".join(passed) or None


def remove(context: Context, ref: str, alias: str, if_match: str | None) -> None:
    """A bare name finds the alias on whichever version it points to."""
    with context.database.write() as session:
        named = models.hold(session, refs.find(session.connection(), ref, stored=False).id)
        present = _holder(session, named.name, alias, locks=True)
        if present is None or (ref != named.name and present != named):
            raise NotFoundError("alias_not_found", f"{quote(ref)} has no alias {quote(alias)}.")
        _require_match(if_match, present, f"{named.name}@{alias}")
        session.execute(_deleting(named.name, alias))
        audit.record(session, "alias.delete", f"{named.name}@{alias}")


def history(
    context: Context, ref: str, alias: str, limit: int, cursor: str | None
) -> Page[AliasChange]:
    """A bare name will do even when all its models are deleted."""
    with context.database.read() as session:
        name = ref
        if not refs.is_name(ref) or not session.scalar(sa.select(NameRow).filter_by(name=ref)):
            model_id = refs.find(session.connection(), ref, stored=False).id
            name = session.scalar(sa.select(ModelRow.name).filter_by(id=model_id)) or ""
    found = log.list_all(context, limit, cursor, f"{name}@{alias}")
    if not (found.items or cursor):
        raise NotFoundError("alias_not_found", f"{quote(name)} never had the alias {quote(alias)}.")
    items = [AliasChange.model_validate(vars(each)) for each in found.items]
    return Page(items=items, next_cursor=found.next_cursor)


def _holder(session: Session, name: str, alias: str, locks: bool = False) -> ModelIdentity | None:
    """With `locks`, no alias of the name can move before the transaction ends."""
    if locks:
        session.execute(sa.select(NameRow.name).filter_by(name=name).with_for_update())
    query = sa.select(ModelRow.id, ModelRow.version).join(AliasRow)
    found = session.execute(query.where(AliasRow.name == name, AliasRow.alias == alias)).first()
    return ModelIdentity(id=found.id, name=name, version=found.version) if found else None


def _deleting(name: str, alias: str) -> sa.Delete:
    return sa.delete(AliasRow).where(AliasRow.name == name, AliasRow.alias == alias)


def _require_match(if_match: str | None, present: ModelIdentity | None, ref: str) -> None:
    """An alias's entity tag is its model's id. The version's number stands for that too."""
    if if_match is None:
        return
    tags = {each.strip().strip('"') for each in if_match.split(",")}
    if not (present and tags & {"*", present.id, str(present.version)}):
        state = f"is at version {present.version}" if present else "does not exist"
        detail = f"{quote(ref)} {state}, which is not what `If-Match` expects. Look at it again."
        raise PreconditionError("alias_moved", detail)
