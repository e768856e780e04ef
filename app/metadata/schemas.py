from typing import Literal

from pydantic import ConfigDict

from app.common.metadata import Metadata
from app.common.schemas import Answer, Request
from app.models.schemas import ModelIdentity
from app.outcomes.schemas import Layout


class MetadataChange(Metadata, Request):
    """A field that is left out stays as it is. Null, or for `tags` an empty list, clears it."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"time_unit": "days"}]})


class SignatureFeature(Answer):
    name: str
    """The key or column that holds it."""
    kind: Literal["numeric", "factor"]
    """A factor takes labels, and a numeric feature numbers."""
    labels: list[str] | None
    """Those of a factor that training saw."""
    min: float | None
    """With `max`, the range of a number in training, rounded outwards."""
    max: float | None
    """Null for a factor, and in a model of format 1."""
    unit: str | None
    """Of a number, if its file gave one."""
    has_missing: bool
    """Whether it was ever missing in training. If not, a missing value gets a warning."""


class Signature(Answer):
    """What a caller needs to know to ask a model for predictions."""

    model: ModelIdentity
    """The version that the ref means now."""
    description: str | None
    """What its owners say of it."""
    features: list[SignatureFeature]
    """Every row needs each of these, with null where it is missing."""
    causes: list[str]
    """The competing causes, each of which gets outputs of its own."""
    outputs: list[str]
    """What a prediction can give: `risk`, and those that its `outputs` can name."""
    time_unit: str | None
    """What its times count."""
    follow_up: float
    """The longest time in training, rounded down. Later times need `extrapolate`."""
    has_intervals: bool
    """Whether a prediction can take a `level`."""
    has_tail: bool
    """Whether a prediction can take `extrapolate`."""
    has_entry: bool
    """Whether its training rows had entry times, as with delayed entry, spells or a log. Times are
    then ages, and a row needs its present age as `elapsed_column`."""
    layout: Layout
    """What a row was in training. With `landmarks`, times count from the row's own reading."""
    start_column: str | None
    """The key or column of the date from which `as_of` counts. Null if it takes no `as_of`."""
    id_column: str | None
    """The key or column that a prediction gives back as `id`."""
