"""Exporting and importing models."""

import zipfile
from contextlib import suppress
from typing import IO

import orjson
from pydantic import TypeAdapter, ValidationError

from app.common.errors import InvalidError, over_limit
from app.common.metadata import Metadata
from app.database.idempotency import Once
from app.engine import InvalidInputError, save_forest
from app.engine.stored import Archive, read_archive
from app.files.limits import check_unpacked
from app.models import from_python, service, storage
from app.models.card import Card
from app.models.loaded import Loaded
from app.models.schemas import Name
from app.models.training import complete
from app.runtime import memory
from app.runtime.context import Context
from app.runtime.settings import Settings

_FROM_THE_FOREST = {"features", "tree_weights", "mean_leaves"}
_MEMORY_PER_BYTE = 16  # of its arrays, while they are checked and stored


def export(model: Loaded, metadata: Metadata, file: IO[bytes]) -> None:
    memory.reserve(storage.stored_bytes(model.forest, None))
    about = model.identity.model_dump(exclude={"id"}) | metadata.model_dump()
    save_forest(model.forest, file, about | model.card.model_dump(exclude=_FROM_THE_FOREST))


def import_model(context: Context, file: IO[bytes], name: str | None, once: Once) -> str:
    def create() -> str:
        archive = _read(file, context.settings)
        card, own_name = _describe(archive), name or _name_in(archive)
        metadata = _metadata_in(archive)
        with context.database.write() as session:
            row = service.add_version(
                context.database, session, own_name, card, metadata, "model.import"
            )
            storage.save(session, row.id, card, archive.forest, None)
            once.record(session, row.id)
        return row.id

    return once.run(context.database, create)


def _read(file: IO[bytes], settings: Settings) -> Archive:
    size = 0
    # If this fails, reading the archive fails too, and says why.
    with (
        suppress(zipfile.BadZipFile, RuntimeError, ValueError, OSError),
        zipfile.ZipFile(file) as listing,
    ):
        size = sum(member.file_size for member in listing.infolist())
    check_unpacked(size, settings)
    memory.reserve(_MEMORY_PER_BYTE * size, "Import it where there is more memory.")
    try:
        archive = read_archive(file)
    except InvalidInputError as error:
        raise _refusal(str(error)) from error
    if not archive.forest.scaled:
        raise _refusal("The forest's weights are unscaled, so its curves are no probabilities.")
    if (n_trees := archive.forest.n_trees) > settings.max_trees:
        detail = over_limit(f"The model has {n_trees:,} trees", "max_trees", settings.max_trees)
        raise InvalidError("too_many_trees", detail, field="file")
    return archive


def _name_in(archive: Archive) -> str:
    try:
        name: str = TypeAdapter(Name).validate_python(archive.about.get("name"))
    except ValidationError as error:
        raise _refusal("The file gives its model no name. Send one in the field `name`.") from error
    return name


def _metadata_in(archive: Archive) -> Metadata:
    try:
        return Metadata.model_validate(archive.about)
    except ValidationError as error:
        raise _refusal("The file's description, tags or time unit is not sound.") from error


def _describe(archive: Archive) -> Card:
    forest = archive.forest
    try:
        about = archive.about if "roles" in archive.about else from_python.describe(forest)
        # Through JSON, which has no NaN, no huge integer and no half of a surrogate pair.
        card = Card.model_validate(orjson.loads(orjson.dumps(about)) | {"features": []})
    except (ValueError, TypeError, OverflowError) as error:
        detail = "The file lacks a sound description of its model. Export or save it again."
        raise _refusal(detail) from error
    if card.params.n_trees != forest.n_trees:
        raise _refusal("The file's parameters and its forest differ in the number of trees.")
    if (tuple(c.name for c in card.causes), bool(card.thinning)) != (
        forest.causes,
        forest.has_entry,
    ):
        raise _refusal("The file's description and its forest differ in causes or entry times.")
    derived = complete(card, forest, None)
    weights = {each.blend and each.blend.forest_weight for each in (card, derived)}
    if len(weights) > 1 or (forest.blend and card.params.blend == "none"):
        raise _refusal("The file's description and its forest differ in their blend.")
    if (card.params.calibrate, card.params.intervals) != (
        forest.is_calibrated,
        bool(forest.spread),
    ):
        raise _refusal("The file's description and its forest differ in calibration or intervals.")
    return card.model_copy(update={key: getattr(derived, key) for key in _FROM_THE_FOREST})


def _refusal(detail: str) -> InvalidError:
    return InvalidError("invalid_model_file", detail, field="file")
