"""Which column has which role."""

from collections import Counter

from app.common.errors import InvalidError, quote
from app.database.orm import Json
from app.engine.values import as_text
from app.outcomes.schemas import DateSpan, OtherRoles, Roles, TrainingRoles
from app.tables.missing import DEFAULT_MISSING
from app.tables.names import Names


def outcome_columns(roles: Roles) -> list[str]:
    time = [roles.time] if isinstance(roles.time, str) else [roles.time.start, roles.time.end]
    return [*time, roles.event, *([roles.weight_column] if roles.weight_column else [])]


def columns_with_roles(roles: Roles) -> list[str]:
    return outcome_columns(roles) + ([roles.id_column] if roles.id_column else [])


def training_roles(request: TrainingRoles, names: Names, detected: Json) -> Roles:
    def column(field: str) -> str | None:
        wanted = getattr(request, field)
        return None if wanted is None else names.require(wanted, field)

    roles = Roles(
        time=_find_time(names, request.time),
        event=names.require(request.event, "event"),
        event_values=list(map(as_text, request.event_values)) if request.event_values else None,
        id_column=column("id_column"),
        weight_column=column("weight_column"),
        drop_incomplete=request.drop_incomplete,
        missing=detected["missing"],
        decimal=detected["decimal"],
    )
    name, count = Counter(columns_with_roles(roles)).most_common(1)[0]
    if count > 1:
        raise InvalidError(
            "column_in_two_roles", f"The column {quote(name)} has two roles.", column=name
        )
    return roles


def other_roles(trained: Roles, request: OtherRoles, names: Names, missing: list[str]) -> Roles:
    """The roles in another data set: those of training, unless the request gives its own."""
    event_values = request.event_values and list(map(as_text, request.event_values))
    chosen = [] if missing == list(DEFAULT_MISSING) else missing  # when it was uploaded
    drops = trained.drop_incomplete if request.drop_incomplete is None else request.drop_incomplete
    return Roles(
        time=_find_time(names, request.time or trained.time),
        event=names.require(request.event or trained.event, "event"),
        event_values=event_values or trained.event_values,
        id_column=None,
        weight_column=None,
        drop_incomplete=drops,
        missing=trained.missing + chosen,
    )


def _find_time(names: Names, time: str | DateSpan) -> str | DateSpan:
    if isinstance(time, str):
        return names.require(time, "time")
    start, end = names.require(time.start, "time"), names.require(time.end, "time")
    return DateSpan(start=start, end=end, format=time.format)
