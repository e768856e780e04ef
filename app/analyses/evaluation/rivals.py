"""The other models of a comparison, and whether they can be scored on the same rows."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from app.analyses.shared.other_rows import OtherDataset
from app.common.errors import ConflictError, InvalidError, ServiceError, quote, quote_some
from app.common.schemas import Notice
from app.common.time_units import are_unlike
from app.engine import Rival, SurvivalData
from app.engine.arrays import Array
from app.engine.choices import Target
from app.engine.values import format_rounded
from app.models.loaded import Loaded
from app.models.origin.in_use import ModelInUse
from app.outcomes.schemas import Roles

_CURE = "Give a `dataset_id` of rows that neither model was trained on."
_UNLIKE_FOLLOW_UP = 4  # a month has a little over so many weeks


@dataclass(frozen=True)
class Compared(ModelInUse):
    ref: str

    def out_of_bag(self, ours: SurvivalData, cause: str | None) -> tuple[Rival, list[Notice]]:
        """For the training rows of the evaluated model, which must be its own too."""
        self._require_cause(cause, ours.recurrent)
        try:
            data, in_bag = self.training_rows(), self.in_bag()
        except ConflictError:
            raise self._refusal(f"has no training rows here. {_CURE}") from None
        if difference := _difference(ours, data, cause):
            raise self._refusal(f"was trained {difference}. {_CURE}")
        if any(notice.code == "no_out_of_bag_rows" for notice in self.model.card.warnings):
            raise self._refusal(f"has no row out of bag. {_CURE}")
        rival = Rival(self.ref, self.model.forest, in_bag, data)
        return rival, self._named(self.bag_warnings(data))

    def on(
        self, other: OtherDataset, ours: Loaded, cause: str | None
    ) -> tuple[Rival, list[Notice]]:
        self._require_cause(cause, ours.forest.is_recurrent)
        if are_unlike(theirs := self.model.time_unit, ours.time_unit):
            what = f"counts {theirs}, and the evaluated model {ours.time_unit}. Train both alike."
            raise self._refusal(what)
        with about(self.ref):
            data, warnings = other.read_features(self.model)
        outcome = _outcome_of(self.model.card.roles)
        if outcome not in map(_outcome_of, (ours.card.roles, other.roles)):
            message = f"Its outcome was {outcome}. Check that this is the one that is scored here."
            warnings.append(Notice(code="unlike_outcome", message=message))
        if all(each.code != "unlike_time_scale" for each in warnings):
            warnings += _maybe_unlike_units(ours, self.model)
        return Rival(self.ref, self.model.forest, None, data), self._named(warnings)

    def _require_cause(self, cause: str | None, is_recurrent: bool) -> None:
        if self.model.forest.is_recurrent != is_recurrent:
            raise self._refusal("counts events otherwise: they repeat in only one of the two.")
        if cause is not None and cause not in self.model.forest.causes:
            raise self._refusal(f"has no cause {quote(cause)}. Leave it out, or leave out `cause`.")

    def _refusal(self, what: str) -> InvalidError:
        return InvalidError("incomparable_models", f"{quote(self.ref)} {what}", field="compare")

    def _named(self, warnings: list[Notice]) -> list[Notice]:
        prefix = _prefix(self.ref)
        return [each.model_copy(update={"message": prefix + each.message}) for each in warnings]


@contextmanager
def about(ref: str) -> Iterator[None]:
    """An error then says which model it concerns."""
    try:
        yield
    except ServiceError as error:
        raise type(error)(error.code, _prefix(ref) + error.detail, error.faults) from error


def _prefix(ref: str) -> str:
    return f"For {quote(ref)} in `compare`: "


def _maybe_unlike_units(ours: Loaded, theirs: Loaded) -> list[Notice]:
    """Where a model names no unit, only the lengths of follow-up can hint at one."""
    a, b = (each.forest.timeline.last_time for each in (ours, theirs))
    if (ours.time_unit and theirs.time_unit) or max(a, b) <= _UNLIKE_FOLLOW_UP * min(a, b):
        return []
    message = (
        f"Its follow-up in training reaches {format_rounded(b)}, and the evaluated model's "
        f"{format_rounded(a)}. If their units differ, the comparison means nothing. Give each "
        "model its `time_unit`."
    )
    return [Notice(code="unlike_time_scale", message=message)]


def _difference(ours: SurvivalData, theirs: SurvivalData, cause: str | None) -> str | None:
    a, b = ours.outcomes, theirs.outcomes
    same = [
        (a.time, b.time),
        (a.event, b.event),
        (a.entry.times, b.entry.times),
        (a.subject, b.subject),
        (a.lower, b.lower),
    ]
    if cause is not None:
        same.append(
            (
                Target.named(ours.causes, cause).is_case(a),
                Target.named(theirs.causes, cause).is_case(b),
            )
        )
    if not all(_is_same(*pair) for pair in same):
        return "on other rows, or on another outcome"
    if not _is_same(a.group, b.group):
        return "with other groups, so the two out-of-bag scores answer different questions"
    return None


def _is_same(a: Array | None, b: Array | None) -> bool:
    return a is b if a is None or b is None else np.array_equal(a, b)


def _outcome_of(roles: Roles) -> str:
    values = f" as {quote_some(sorted(each))}" if (each := roles.values_of_events) else ""
    return quote(roles.end) + (f" with {quote(roles.event)}{values}" if roles.event else "")
