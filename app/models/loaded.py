"""A model in memory."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property

import sqlalchemy as sa

from app.common.errors import InvalidError
from app.engine import Forest
from app.engine.choices import RECOMMENDED
from app.engine.shifts import Bins
from app.engine.values import CellReader, Conventions
from app.files.precedent import Precedent
from app.models import storage
from app.models.card import Card
from app.models.orm import ModelRow
from app.models.schemas import ModelIdentity
from app.runtime import memory
from app.runtime.context import Context

_PREDICTOR_BYTES_PER_NODE, _PREDICTOR_BYTES_PER_STEP, _BYTES_PER_LABEL = 64, 18, 400
_BINS_PER_WALK = 4
_REBUILT_STEPS = 500  # on which a Cox model or a calibration works out each cause's incidence
_COPIES_WHILE_LOADING = 6  # with the tables of its first prediction


@dataclass(frozen=True)
class Loaded:
    identity: ModelIdentity
    dataset_id: str | None
    card: Card
    forest: Forest
    project: str
    given_unit: str | None = None

    @property
    def time_unit(self) -> str | None:
        return self.given_unit or self.card.own_time_unit

    def in_unit(self, given: str | None) -> "Loaded":
        """It shares the forest, and all that was derived from it."""
        if given == self.given_unit:
            return self
        own = copy.copy(self)
        vars(own).update(given_unit=given, readers=self.readers)
        return own

    @cached_property
    def conventions(self) -> Conventions:
        return Conventions.of(self.card.roles.missing, dict(self.precedent.detected))

    @cached_property
    def readers(self) -> list[CellReader]:
        """[feature]"""
        return [CellReader(feature, self.conventions) for feature in self.forest.features]

    @cached_property
    def bins(self) -> Bins:
        """Those of its reference for drift, which it must have."""
        reference = self.forest.reference
        assert reference is not None
        return Bins.of(self.forest.features, reference.marks)

    @property
    def missing(self) -> frozenset[str]:
        return self.conventions.missing_texts

    @cached_property
    def precedent(self) -> Precedent:
        names = {feature.name for feature in self.forest.features}
        numeric = {feature.name for feature in self.forest.features if feature.kind == "numeric"}
        return Precedent(self.card.reading or Precedent().detected, names, numeric)

    @property
    def grew_in_format_1(self) -> bool:
        """It then knew no groups, and its reference curve knew no weights."""
        return math.isnan(self.forest.trees.leaves.follow_up[0])

    def require_intervals(self, level: float | None) -> None:
        if level is not None and self.forest.spread is None:
            detail = f"`level` needs a model with `intervals`. Train with the params {RECOMMENDED}."
            raise InvalidError("no_intervals", detail, field="level")

    def require_tail(self, extrapolate: bool) -> None:
        if extrapolate and self.forest.tail is None:
            detail = (
                "This model has no tail, as none from before version 0.3.0 has. Train it again."
            )
            raise InvalidError("no_tail", detail, field="extrapolate")

    @property
    def is_warm(self) -> bool:
        """Whether the tables that the first prediction builds are there."""
        return "readers" in vars(self) and "tables" in vars(self.forest.ensemble)

    @cached_property
    def work_per_row(self) -> float:
        """Of a prediction at every event time, roughly, in the time that a leaf's step takes."""
        forest, leaves = self.forest, self.forest.trees.leaves
        steps = forest.n_trees * len(leaves.time) / len(leaves.n_rows)
        curves = (1 + len(forest.causes)) * (steps + 8 * len(forest.timeline.times))
        curves += 15 * _REBUILT_STEPS * len(forest.causes) * len(forest.every_layer)
        return curves + 40 * forest.n_trees + 50 * len(forest.features)

    @property
    def walks_per_row(self) -> float:
        """Of a prediction at a few times, in the time of one row's walk down a tree.

        With entry times, each row's curves are built at every event time.
        """
        forest = self.forest
        whole = forest.has_entry * len(forest.timeline.times) / _BINS_PER_WALK
        rebuilt = _REBUILT_STEPS * len(forest.causes) * len(forest.every_layer)
        return 2 * forest.n_trees + rebuilt + (1 + len(forest.causes)) * whole

    @cached_property
    def nbytes(self) -> int:
        """With the tables that the first prediction builds."""
        spread = self.forest.spread
        trees, n_curves = self.forest.trees, 1 + len(self.forest.causes)
        return (
            storage.stored_bytes(self.forest, None)
            + (_PREDICTOR_BYTES_PER_NODE + 8 * len(self.forest.causes)) * len(trees.kind)
            + _PREDICTOR_BYTES_PER_STEP * n_curves * len(trees.leaves.time)
            + _PREDICTOR_BYTES_PER_NODE * (len(spread.refits.trees.kind) if spread else 0)
            + _BYTES_PER_LABEL * sum(1 + len(f.labels or ()) for f in self.forest.features)
        )


def load_by_id(context: Context, model_id: str) -> Loaded:
    """A stored forest never changes, so its id is key enough for the cache.

    The id must come from a query of the actor's, such as that of a ref.
    """

    def read() -> Loaded:
        with context.database.read() as session:
            size = session.scalar(sa.select(ModelRow.size_bytes).where(ModelRow.id == model_id))
            with memory.borrowed(_COPIES_WHILE_LOADING * (size or 0)):
                row, card, forest = storage.load(session, model_id)
        identity = ModelIdentity(id=row.id, name=row.name, version=row.version)
        return Loaded(identity, row.dataset_id, card, forest, row.project, row.time_unit)

    model: Loaded = context.cache.get(model_id, read)
    return model
