"""What a model makes of a cell."""

import math
from collections.abc import Iterable
from enum import IntEnum

from app.common.errors import InvalidError, plural, quote, quote_some
from app.common.schemas import Fault
from app.engine.values import UNSEEN, Labels, as_text
from app.models.loaded import Loaded
from app.tables import durations
from app.tables.names import Names
from app.tables.numbers import parse_one


class Oddity(IntEnum):
    NONE = 0
    MISSING = 1  # in a feature that had no missing value in training
    UNSEEN = 2
    AMBIGUOUS = 3
    NO_NUMBER = 4
    NO_SCALAR = 5


def read_cell(model: Loaded, feature: int, cell: object) -> tuple[float, Oddity]:
    """The value for the feature matrix."""
    if not (cell is None or isinstance(cell, str | float | int)):
        return math.nan, Oddity.NO_SCALAR
    text, labels = as_text(cell), model.labels[feature]
    if text in model.missing:
        is_usual = model.forest.features[feature].has_missing
        return math.nan, Oddity.NONE if is_usual else Oddity.MISSING
    if labels is not None:
        return read_label(labels, cell)
    if isinstance(cell, float):
        return cell, Oddity.NONE
    value = parse_one(text)
    if value is None and feature in model.durations:
        value = durations.days(text)
    # As a float, `9.999e3` meets the missing token `9999`.
    return (math.nan, Oddity.NO_NUMBER) if value is None else read_cell(model, feature, value)


def read_label(labels: Labels, cell: str | float | int | None) -> tuple[float, Oddity]:
    found = labels.find(cell)
    if len(found) == 1:
        return found[0], Oddity.NONE
    return UNSEEN, Oddity.AMBIGUOUS if found else Oddity.UNSEEN


def match_columns(
    model: Loaded, given: Iterable[str], where: str, row: int | None = None
) -> list[str]:
    """The key or column that holds each feature."""
    features = [feature.name for feature in model.forest.features]
    present, wanted = dict.fromkeys(given), Names(features)
    # A key stands in for a feature only where each fits the other alone.
    spare = Names(key for key in present if key not in wanted)
    found = [name if name in present else spare.find(name) for name in features]
    absent = [
        name
        for name, key in zip(features, found, strict=True)
        if key is None or wanted.find(key) != name
    ]
    if absent:
        faults = [
            Fault(
                message=f"{quote(name)} is absent. {spare.hint(name)}".strip(), column=name, row=row
            )
            for name in absent[:20]
        ]
        detail = (
            f"{where} lacks {plural(len(absent), 'feature')}: {quote_some(absent, 20)}. Give every "
            f"feature, with null or a blank cell where it is missing. {spare.hint(absent[0])}"
        )
        raise InvalidError("missing_feature", detail.strip(), faults)
    return [key for key in found if key is not None]
