from typing import get_args

import sqlalchemy as sa

from app.database import audit
from app.database.orm import Json
from app.engine.choices import Output, rounded_range
from app.metadata.schemas import MetadataChange, Signature, SignatureFeature
from app.models import refs
from app.models import service as models
from app.models.card import Card
from app.models.loaded import Loaded
from app.models.orm import ModelRow
from app.runtime.context import Context


def change(context: Context, ref: str, asked: MetadataChange) -> Json:
    with context.database.write() as session:
        model_id = refs.find(session.connection(), ref, stored=False).id
        query = sa.select(ModelRow).filter_by(id=model_id).with_for_update(key_share=True)
        if row := session.scalar(query):
            Card.model_validate(row.card).check_time_unit(asked.time_unit)
            given = asked.model_dump(exclude_unset=True)
            changed = [k for k, v in given.items() if (v or None) != (getattr(row, k) or None)]
            for name in changed:
                setattr(row, name, given[name])
            if changed:
                target = f"{row.name}@{row.version}"
                audit.record(session, "model.update", target, row, ", ".join(changed))
    return models.get(context, model_id)


def signature(context: Context, ref: str) -> Signature:
    model = models.load(context, ref)
    forest, roles = model.forest, model.card.roles
    of_chances = [name for name in get_args(Output) if name != "expected_events"]
    return Signature(
        model=model.identity,
        description=models.metadata_of(context, model.identity.id).description,
        features=_features(model),
        causes=list(forest.causes),
        outputs=["risk", *(["expected_events", "chf"] if forest.is_recurrent else of_chances)],
        time_unit=model.time_unit,
        follow_up=rounded_range(forest.timeline.last_time, 2 * forest.timeline.last_time)[0],
        has_intervals=forest.spread is not None,
        has_tail=forest.tail is not None,
        has_entry=forest.has_entry or bool(roles.entry),
        layout=roles.layout,
        start_column=roles.start_column,
        id_column=roles.id_column,
    )


def _features(model: Loaded) -> list[SignatureFeature]:
    found = []
    for feature, reader in zip(model.forest.features, model.readers, strict=True):
        low, high = feature.min, feature.max
        if low is not None and high is not None:
            low, high = rounded_range(low, high)
        found.append(
            SignatureFeature(
                name=feature.name,
                kind=feature.kind,
                labels=None if reader.labels is None else list(reader.labels),
                min=low,
                max=high,
                unit="days" if reader.is_duration else reader.unit or None,
                has_missing=feature.has_missing,
            )
        )
    return found
