"""What callers of one model would run into with another."""

import math
from collections.abc import Iterator

from app.common.errors import quote, quote_some
from app.common.time_units import are_unlike
from app.engine import Feature
from app.engine.values import CellReader, CellWarning, Conventions
from app.models.loaded import Loaded
from app.outcomes.schemas import Roles
from app.tables.names import Names


def changes(former: Loaded, new: Loaded) -> list[str]:
    """Sentences about requests that `new` refuses, or takes to mean something else."""
    of_outcome = _of_outcome(former.card.roles, new.card.roles)
    return [*of_outcome, *_of_features(former, new), *_of_options(former, new)]


def _of_outcome(was: Roles, now: Roles) -> Iterator[str]:
    if was.event and now.event and not Names([was.event]).find(now.event):
        yield f"Its event is in {quote(now.event)}, and was in {quote(was.event)}."
    elif (old := was.values_of_events) and (new := now.values_of_events) and {*old} != {*new}:
        yield f"Its event is {quote_some(new)}, and was {quote_some(old)}."
    if (was.layout == "landmarks") != (now.layout == "landmarks"):
        yield "Times count from a row in one of the two, and from a subject's start in the other."


def _of_features(former: Loaded, new: Loaded) -> Iterator[str]:
    known = {f.name: (f, r) for f, r in zip(former.forest.features, former.readers, strict=True)}
    names = Names(known)
    if added := [each.name for each in new.forest.features if not names.find(each.name)]:
        yield f"It also needs {quote_some(added)}."
    for feature, reader in zip(new.forest.features, new.readers, strict=True):
        if (name := names.find(feature.name)) is None:
            continue
        was, its_reader = known[name]
        cells = [
            *_cells(was, its_reader, former.conventions),
            *sorted(new.missing - former.missing),
        ]
        if was.kind != feature.kind:
            kinds = {"factor": "a factor", "numeric": "a number"}
            yield f"{quote(name)} was {kinds[was.kind]}, and is now {kinds[feature.kind]}."
        elif reader.unit == "%" != its_reader.unit:
            yield f"{quote(name)} was a plain number, and is now a percentage."
        elif lost := [each for each in cells if _is_lost(each, its_reader, reader)]:
            yield f"{quote(name)} no longer takes {quote_some(lost)} as it did."


def _cells(feature: Feature, reader: CellReader, conventions: Conventions) -> list[str]:
    """Every label, and one value in each other form that a caller may send."""
    labels = feature.labels or () if feature.kind == "factor" else ()
    codes, missing = conventions.value_labels.get(feature.name, {}), conventions.missing_texts
    amounts = [f"{k} {reader.unit}".strip() for k in ("1", f"1{conventions.decimal}5")]
    return [*labels, *codes, *sorted(missing), "true", "1 days", *amounts]


def _is_lost(cell: str, former: CellReader, new: CellReader) -> bool:
    """An unseen label counts, as `strict` refuses it."""
    (was, warned), (value, warning) = former.read(cell), new.read(cell)
    meant, means = (reader.codes.label(cell).casefold() for reader in (former, new))
    is_recoded = meant != means and cell.casefold() not in (meant, means)
    return warned < CellWarning.UNSEEN and (
        warning >= CellWarning.UNSEEN or math.isnan(was) != math.isnan(value) or is_recoded
    )


def _of_options(former: Loaded, new: Loaded) -> Iterator[str]:
    was, now = former.forest, new.forest
    if was.is_recurrent != now.is_recurrent:
        yield "Events repeat in only one of the two, so their outputs differ."
    if lost := [cause for cause in was.causes if cause not in now.causes]:
        yield f"It lacks the cause {quote_some(lost)}."
    if was.spread and not now.spread:
        yield "It has no `intervals`, so it refuses `level`."
    if was.tail and not now.tail:
        yield "It has no tail, so it refuses `extrapolate`."
    start = former.card.roles.start_column
    if start and not Names([start]).find(new.card.roles.start_column or ""):
        yield f"`as_of` no longer reads the dates in {quote(start)}."
    if are_unlike(former.time_unit, new.time_unit):
        yield f"Its times count {new.time_unit}, where they counted {former.time_unit}."
