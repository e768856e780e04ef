"""What is stored and exported beside a model's trees."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

from pydantic import Field

from app.common.errors import InvalidError
from app.common.time_units import calendar_unit
from app.database.orm import Json
from app.engine import Caution
from app.models.schemas import Description, Vimp, as_notice
from app.tables.names import Names

_OF_SUBJECTS = {"repeated_subjects", "looks_like_periods", "looks_recurrent"}
_OF_TIMES = {"looks_like_entry", "looks_interval_censored"}


def own_time_unit(card: Json) -> str | None:
    """Times that come from dates, or from durations, count days."""
    time, durations = card["roles"]["time"], (card.get("reading") or {}).get("durations", ())
    return "days" if not isinstance(time, str) or time in durations else None


class Card(Description):
    """Everything about a model but its trees and its identity, as it is stored and exported."""

    vimp: Vimp | None = None
    cause_vimps: list[Vimp] = []
    weights_fitted_on: str | None = None
    """The id of the data set to which the tree weights were fitted."""
    adjusted_until: str | None = Field(None, pattern=r"^\d{4}-\d\d-\d\d$")
    """The last day of any dated follow-up to which it was reweighted or recalibrated."""
    thinning: float | None = Field(None, gt=0)
    """How far late entry thins the risk sets. Null if no row enters late."""

    def with_warnings(self, warnings: Sequence[Caution]) -> Self:
        """With a fit's warnings added. Planning may have found their causes already."""
        codes = {notice.code for notice in self.warnings}
        is_settled = bool(codes & _OF_SUBJECTS)
        explained = {each.column for each in self.warnings if each.code in _OF_TIMES}
        has_unique_ids = self.roles.id_column and not self.roles.group_column
        added = [
            each
            for each in warnings
            if each.code != "repeated_subjects"
            or not (is_settled or (has_unique_ids and each.feature))
            if each.code != "outcome_leak" or each.feature not in explained
        ]
        return self.model_copy(update={"warnings": [*self.warnings, *map(as_notice, added)]})

    @cached_property
    def own_time_unit(self) -> str | None:
        return own_time_unit(self.model_dump(include={"roles": {"time"}, "reading": {"durations"}}))

    def check_time_unit(self, given: str | None) -> None:
        if self.own_time_unit and calendar_unit(given) not in (None, self.own_time_unit):
            detail = (
                f"This model's times come from dates or durations, so they count days and not "
                f"{given}. Leave out `time_unit`. A plot or a report converts with `time_scale`."
            )
            raise InvalidError("invalid_time_unit", detail, field="time_unit")

    def require_cause(self, name: str | None) -> str | None:
        """As the model spells it."""
        if name is None:
            return None
        if not self.causes:
            detail = "This model has no `causes`, so leave out `cause`."
            raise InvalidError("unknown_cause", detail, field="cause")
        return Names(cause.name for cause in self.causes).require(name, "cause", "cause")
