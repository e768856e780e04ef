"""Creating, finding and deleting models."""

import orjson
import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from app import engine
from app.common.errors import ConflictError, InvalidError, NotFoundError, quote, quote_some
from app.common.metadata import Metadata
from app.common.schemas import Failure
from app.common.time_units import with_warnings_in_unit
from app.database import audit
from app.database.connection import Database
from app.database.idempotency import Once
from app.database.orm import Json, in_utc, new_id, now, page, text_size
from app.datasets import service as datasets
from app.jobs import queue
from app.jobs.orm import CancelledTrainingRow, JobRow
from app.models import planning, refs
from app.models.card import Card, own_time_unit
from app.models.loaded import Loaded, load_by_id
from app.models.orm import AliasRow, ModelRow, NameRow
from app.models.schemas import FeatureEffect, HazardRatios, ModelIdentity, TrainRequest, Vimp
from app.runtime import memory
from app.runtime.context import Context


def train(context: Context, request: TrainRequest, once: Once) -> str:
    """Check the request, queue its job, and return the id of the model to be."""

    def create() -> str:
        with context.database.read() as session:
            dataset = datasets.find(session, request.dataset_id)
            card, needs = planning.plan(session, context.settings, dataset, request)
        with context.database.write() as session:
            datasets.hold(session, dataset.id)
            database, name = context.database, request.name
            row = add_version(database, session, name, card, request, "model.create")
            row.dataset_id = dataset.id
            row.job_id = queue.enqueue(session, context.settings, "train", {}, row.id, needs)
            once.record(session, row.id)
        context.signals.work_queued.set()
        return row.id

    return once.run(context.database, create)


def add_version(
    database: Database,
    session: Session,
    name: str,
    card: Card,
    metadata: Metadata,
    action: audit.Action,
) -> ModelRow:
    """A new model without its forest."""
    card.check_time_unit(metadata.time_unit)
    version = session.scalar(
        database.insert(NameRow)
        .values(name=name, last_version=1)
        .on_conflict_do_update(
            index_elements=["project", "name"], set_={"last_version": NameRow.last_version + 1}
        )
        .returning(NameRow.last_version)
    )
    fields = {"name": name, "version": version, "created_at": now()}
    fields |= metadata.model_dump(include=set(Metadata.model_fields))
    row = ModelRow(id=new_id(), card=card.model_dump(), **fields)
    session.add(row)
    session.flush()
    audit.record(session, action, f"{name}@{version}", row)
    return row


def find(context: Context, ref: str, stored: bool = True) -> refs.Found:
    with context.database.engine.connect() as connection:  # a session would slow every prediction
        return refs.find(connection, ref, stored)


def resolve(context: Context, ref: str, stored: bool = True) -> str:
    return find(context, ref, stored).id


def load(context: Context, ref: str) -> Loaded:
    found = find(context, ref)
    return load_by_id(context, found.id).in_unit(found.time_unit)


def metadata_of(context: Context, model_id: str) -> Metadata:
    return Metadata.model_validate(get(context, model_id))


def get(context: Context, model_id: str) -> Json:
    with context.database.read() as session:
        found = describe(session, [model_id])
    if not found:
        raise NotFoundError("model_not_found", f"The model {model_id} has been deleted.")
    return found[0]


def list_all(
    context: Context, name: str | None, tag: str | None, limit: int, cursor: str | None
) -> Json:
    query = sa.select(ModelRow.id, text_size(ModelRow.card))
    query = query.where(ModelRow.name == name if name else sa.true())
    if tag:  # as no tag holds a quote or a comma, its JSON is found nowhere else in the list's
        tags = sa.cast(ModelRow.tags, sa.Text)
        query = query.where(sa.func.replace(tags, orjson.dumps(tag).decode(), "") != tags)
    with context.database.read() as session:
        sizes, next_cursor = page(session, query, limit, cursor)
        memory.reserve_json(sum(sizes.values()))
        return {"items": describe(session, list(sizes)), "next_cursor": next_cursor}


def describe(session: Session, ids: list[str]) -> list[Json]:
    aliases = session.scalars(sa.select(AliasRow).where(AliasRow.model_id.in_(ids))).all()
    # One statement reads both, so a model is never seen succeeded without its results.
    rows = session.execute(
        sa.select(ModelRow, JobRow.status, JobRow.progress, JobRow.error)
        .outerjoin(JobRow, JobRow.id == ModelRow.job_id)
        .where(ModelRow.id.in_(ids))
        .order_by(ModelRow.id.desc())
        .execution_options(populate_existing=True)
    ).all()
    progress = queue.progress_of(
        session, [(row.job_id or "", status, own) for row, status, own, _ in rows]
    )
    plain = ("id", "name", "version", "job_id", "dataset_id", "size_bytes", "description")
    found: list[Json] = [
        row.card
        | {name: getattr(row, name) for name in plain}
        | {"status": status or "succeeded", "progress": progress[row.job_id or ""], "error": error}
        | ({} if status or row.format_version else _without_its_job(session, row.id))
        | {"tags": row.tags or [], "time_unit": row.time_unit or own_time_unit(row.card)}
        | {"aliases": sorted(each.alias for each in aliases if each.model_id == row.id)}
        | {"created_at": in_utc(row.created_at)}
        for row, status, _, error in rows
    ]
    return [with_warnings_in_unit(each, each["time_unit"]) for each in found]


def _without_its_job(session: Session, model_id: str) -> Json:
    if session.get(CancelledTrainingRow, model_id):
        return {"status": "cancelled"}
    detail = "Its training did not succeed, and its job is deleted."
    failure = Failure(code="job_deleted", detail=detail)
    return {"status": "failed", "error": failure.model_dump(exclude_unset=True)}


def stored_versions(context: Context, name: str) -> list[int]:
    query = sa.select(ModelRow.version).where(ModelRow.name == name, refs.IS_STORED)
    with context.database.read() as session:
        return sorted(session.scalars(query))


def training_vimp(context: Context, ref: str, cause: str | None) -> Vimp:
    card = Card.model_validate(get(context, resolve(context, ref)))
    cause = card.require_cause(cause)
    for vimp in (card.vimp, *card.cause_vimps):
        if vimp and vimp.cause == cause:
            return vimp
    detail = "This model was made without importance. POST to its `vimp` route, or train it "
    detail += "again if its training rows are gone."
    raise ConflictError("vimp_not_computed", detail)


def hazard_ratios(context: Context, ref: str, cause: str | None) -> HazardRatios:
    model = load(context, ref)
    if (blend := model.forest.blend) is None:
        detail = (
            'This model has no Cox member. Train it with the params {"blend": "cox"}, and with a '
            "`forest_weight` if the Cox model should stay even where it does not help."
        )
        raise InvalidError("no_cox_member", detail)
    cause = model.card.require_cause(cause)
    effects = [
        FeatureEffect(
            name=each.feature,
            cause=each.cause,
            values=list(each.values),
            ratios=each.ratios.tolist(),
            reference=each.reference,
            missing=each.missing,
            stratified=each.is_stratified,
        )
        for each in engine.hazard_ratios(model.forest)
        if cause in (None, each.cause)
    ]
    return HazardRatios(forest_weight=blend.forest_weight, features=effects)


def delete(context: Context, ref: str) -> None:
    if not refs.is_exact(ref):
        detail = f"{quote(ref)} can come to mean another model. Delete by id, or as `name@3`."
        raise InvalidError("inexact_ref", detail)
    queue.evict(context.database)
    try:
        with context.database.erase() as session:
            model_id = refs.find(session.connection(), ref, stored=False).id
            query = sa.select(AliasRow.alias).where(AliasRow.model_id == model_id)
            if aliases := session.scalars(query).all():
                raise _still_aliased(f"The alias {quote_some(aliases)}")
            session.execute(sa.delete(CancelledTrainingRow).filter_by(model_id=model_id))
            deleting = sa.delete(ModelRow).where(ModelRow.id == model_id)
            fields = ModelRow.id, ModelRow.name, ModelRow.version
            for row in session.execute(deleting.returning(*fields)).all():
                audit.record(session, "model.delete", f"{row.name}@{row.version}", row)
            queue.cancel(session, JobRow.model_id == model_id)  # jobs last, as a worker locks them
    except IntegrityError as error:
        raise _still_aliased("A new alias") from error
    context.forget(model_id)
    context.signals.job_ended()


def _still_aliased(which: str) -> ConflictError:
    return ConflictError(
        "model_has_alias", f"{which} points to this model. Move or delete it first."
    )


def hold(session: Session, model_id: str) -> ModelIdentity:
    """Keep a model from being deleted before the transaction ends."""
    query = sa.select(ModelRow.name, ModelRow.version).where(ModelRow.id == model_id)
    if not (found := session.execute(query.with_for_update(read=True)).first()):
        raise NotFoundError("model_not_found", "The model was deleted just now.")
    return ModelIdentity(id=model_id, name=found.name, version=found.version)
