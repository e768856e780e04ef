"""Which column has which role."""

from collections import Counter
from typing import Any

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.database.orm import Json
from app.engine.values import as_text
from app.outcomes.schemas import DateSpan, OtherRoles, Roles, TrainingRoles
from app.tables.missing import DEFAULT_MISSING
from app.tables.names import Names

_DESIGN = ("weight_column", "count_column", "group_column")


def ending_columns(roles: Roles) -> list[str]:
    """Those that say when and how a row ended."""
    time = [roles.time] if isinstance(roles.time, str) else [roles.time.start, roles.time.end]
    return [*time, roles.event]


def columns_with_roles(roles: Roles) -> list[str]:
    group = None if roles.group_column == roles.id_column else roles.group_column
    others = (roles.weight_column, roles.count_column, roles.id_column, group)
    return [*ending_columns(roles), *filter(None, others)]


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
        group_column=column("group_column"),
        count_column=column("count_column"),
        drop_incomplete=request.drop_incomplete,
        missing=detected["missing"],
        decimal=detected["decimal"],
    )
    return _distinct(roles)


def _distinct(roles: Roles) -> Roles:
    name, count = Counter(columns_with_roles(roles)).most_common(1)[0]
    if count > 1:
        raise InvalidError(
            "column_in_two_roles", f"The column {quote(name)} has two roles.", column=name
        )
    return roles


def other_roles(
    trained: Roles, request: OtherRoles, names: Names, missing: list[str]
) -> tuple[Roles, list[Notice]]:
    """The roles in another data set: those of training, unless the request gives its own."""
    optional, warnings = dict[str, Any](), []
    for field in ("id_column", *_DESIGN):
        given, usual = getattr(request, field), getattr(trained, field)
        if given is not None:
            optional[field] = names.require(given, field) if given else None
            continue
        optional[field] = usual and names.find(usual)
        if usual and not optional[field] and field in _DESIGN:
            message = (
                f"The model's `{field}` is {quote(usual)}, which this data set lacks, so each row "
                f"counts as one subject like any other. If that is wrong, give `{field}`."
            )
            warnings.append(Notice(code="role_absent", message=message, column=usual))
    event_values = request.event_values and list(map(as_text, request.event_values))
    chosen = [] if missing == list(DEFAULT_MISSING) else missing  # when it was uploaded
    drops = trained.drop_incomplete if request.drop_incomplete is None else request.drop_incomplete
    roles = Roles(
        time=_find_time(names, request.time or trained.time),
        event=names.require(request.event or trained.event, "event"),
        event_values=event_values or trained.event_values,
        drop_incomplete=drops,
        missing=trained.missing + chosen,
        **optional,
    )
    return _distinct(roles), warnings


def _find_time(names: Names, time: str | DateSpan) -> str | DateSpan:
    if isinstance(time, str):
        return names.require(time, "time")
    start, end = names.require(time.start, "time"), names.require(time.end, "time")
    return DateSpan(start=start, end=end, format=time.format)
