"""Which column has which role."""

from collections import Counter
from typing import Any

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.datasets.orm import DatasetRow
from app.engine.choices import RECURRENT_CAUSES
from app.engine.values import DEFAULT_MISSING, as_text, value_of
from app.outcomes.clashes import refuse_clashes
from app.outcomes.schemas import ColumnRoles, DateSpan, EventValues, OtherRoles, Roles, UsedCause
from app.outcomes.wording import meaning
from app.tables.names import Names

_DESIGN = ("weight_column", "count_column", "group_column")


def columns_with_roles(roles: Roles) -> list[str]:
    start = None if isinstance(roles.time, str) or roles.is_dated_log else roles.time.start
    group = None if roles.group_column == roles.id_column else roles.group_column
    design = (roles.weight_column, roles.count_column, roles.id_column, group)
    return list(
        filter(
            None,
            (
                start,
                roles.entry,
                roles.end,
                roles.fallback_time,
                roles.time_lower,
                roles.event,
                *design,
            ),
        )
    )


def training_roles(request: ColumnRoles, dataset: DatasetRow) -> Roles:
    names, detected = Names(column["name"] for column in dataset.columns), dataset.detected

    def column(field: str) -> str | None:
        wanted = getattr(request, field)
        return None if wanted is None else names.require(wanted, field)

    roles = Roles(
        time=_find_time(names, request.time),
        event=names.require(request.event, "event") if request.event else "",
        event_values=list(map(as_text, request.event_values)) if request.event_values else None,
        id_column=column("id_column"),
        weight_column=column("weight_column"),
        group_column=column("group_column"),
        count_column=column("count_column"),
        fallback_time=column("fallback_time"),
        causes=_causes(request),
        entry=column("entry"),
        drop_incomplete=request.drop_incomplete,
        censored_if_blank=request.censored_if_blank,
        missing=detected["missing"],
        decimal=detected["decimal"],
        layout=request.layout,
        lag=request.lag,
        time_lower=column("time_lower"),
        all_events=request.all_events,
    )
    return _checked(roles, request, dataset)


def _causes(request: ColumnRoles | OtherRoles) -> list[UsedCause] | None:
    if not request.causes:
        return None
    causes = [UsedCause(name=c.name, values=list(map(as_text, c.values))) for c in request.causes]
    names = Counter(cause.name.casefold() for cause in causes)
    values = Counter(each for cause in causes for each in set(map(meaning, cause.values)))
    detail = "Give either `causes` or `event_values`." if request.event_values else None
    for counts, what in ((names, "Two causes are named"), (values, "Two causes have the value")):
        repeated, count = counts.most_common(1)[0]
        detail = detail or (f"{what} {quote(repeated)}." if count > 1 else None)
    if detail:
        raise InvalidError("invalid_causes", detail, field="causes")
    return causes


def _other_causes(trained: Roles, request: OtherRoles) -> list[UsedCause] | None:
    """In the model's order. Giving `event_values` instead leaves only any event to be judged."""
    given = _causes(request)
    if not (given and trained.causes):
        return given or (None if request.event_values else trained.causes)
    by_name, wanted = {cause.name: cause for cause in given}, [c.name for c in trained.causes]
    if by_name.keys() != set(wanted):
        detail = f"`causes` must have the model's names: {quote_some(wanted, len(wanted))}."
        raise InvalidError("invalid_causes", detail, field="causes")
    return [by_name[name] for name in wanted]


def _other_entry(trained: Roles, request: OtherRoles, names: Names) -> str | None:
    if request.layout in ("periods", "landmarks") and not request.entry:
        return None
    if request.entry is not None:
        return names.require(request.entry, "entry") if request.entry else None
    if trained.entry and not names.find(trained.entry):
        detail = (
            f"The model's `entry` is {quote(trained.entry)}, which this data set lacks. Give its "
            "own as `entry`, or empty text if all its rows are at risk from time 0."
        )
        raise InvalidError("unknown_column", detail, column=trained.entry, field="entry")
    return trained.entry and names.find(trained.entry)


def settle_terminal(
    roles: Roles, events: EventValues | None, terminal: EventValues | None, trained: Roles | None
) -> None:
    """Turns recurrences and terminal events into two causes. Either may be as in training."""
    if terminal and roles.layout != "recurrent":
        detail = "`terminal_values` needs the `layout` 'recurrent'."
        raise InvalidError("invalid_layout", detail, field="terminal_values")
    usual = (trained.causes if trained and trained.terminal_values else None) or []
    if not (terminal or usual):
        return
    both = (
        list(map(as_text, events or (usual[0].values if usual else roles.event_values or ["1"]))),
        list(map(as_text, terminal or usual[1].values)),
    )
    if set(map(meaning, both[0])) & set(map(meaning, both[1])):
        detail = "A value cannot be in both `event_values` (1 by default) and `terminal_values`."
        raise InvalidError("invalid_layout", detail, field="terminal_values")
    roles.causes = [
        UsedCause(name=k, values=v) for k, v in zip(RECURRENT_CAUSES, both, strict=True)
    ]
    roles.event_values = None


def _checked(
    roles: Roles,
    request: ColumnRoles | OtherRoles,
    dataset: DatasetRow,
    trained: Roles | None = None,
) -> Roles:
    refuse_clashes(roles, request)
    settle_terminal(roles, request.event_values, request.terminal_values, trained)
    kinds = {column["name"]: column["kind"] for column in dataset.columns}
    if roles.is_log and isinstance(roles.time, str) and kinds[roles.time] == "date":
        roles.time = DateSpan(start=roles.time, end=roles.time)
    is_implied = roles.all_events or (not roles.is_log and (roles.cutoff or roles.other_end))
    if not roles.event and (roles.values_of_events or not is_implied):
        detail = (
            "Give `event`, the column that says whether the event was seen. If only events have a "
            "time or end date, leave out `event_values`, and give the others' last contact as "
            "`fallback_time`, or a `cutoff` in `time` if all were followed up to one day. If "
            "every subject had the event, set `all_events`."
        )
        raise InvalidError("invalid_request", detail, field="event")
    name, count = Counter(columns_with_roles(roles)).most_common(1)[0]
    if count > 1:
        raise InvalidError(
            "column_in_two_roles", f"The column {quote(name)} has two roles.", column=name
        )
    return roles


def other_roles(
    trained: Roles, request: OtherRoles, dataset: DatasetRow
) -> tuple[Roles, list[Notice]]:
    """The roles in another data set: those of training, unless the request gives its own."""
    optional, warnings = dict[str, Any](), []
    names, missing = (
        Names(column["name"] for column in dataset.columns),
        dataset.detected["missing"],
    )
    for field in ("id_column", "fallback_time", *_DESIGN):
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
    time = _find_time(names, request.time or trained.time)
    if trained.cutoff and not isinstance(time, str) and not (request.time and time.cutoff):
        detail = (
            f"The model's rows were cut off at {trained.cutoff}. Give `time` again, with the "
            "`cutoff` of this data set: the last day that it covers."
        )
        raise InvalidError("cutoff_needed", detail, field="time")
    event = trained.event if request.event is None else request.event
    lower = trained.time_lower if request.time_lower is None else request.time_lower
    optional["time_lower"] = names.require(lower, "time_lower") if lower else None
    if request.all_events:
        event = request.event or ""
    elif not (event or getattr(time, "cutoff", None) or optional["fallback_time"] or lower):
        event = trained.event
    event_values = request.event_values and list(map(as_text, request.event_values))
    causes = _other_causes(trained, request) if event or request.causes else None
    chosen = [] if missing == list(DEFAULT_MISSING) else missing  # when it was uploaded
    for field in ("drop_incomplete", "censored_if_blank", "layout", "lag"):
        given = getattr(request, field)
        optional[field] = getattr(trained, field) if given is None else given
    roles = Roles(
        time=time,
        event=event and names.require(event, "event"),
        event_values=event_values or (trained.event_values if event and not causes else None),
        causes=causes,
        entry=_other_entry(trained, request, names),
        missing=trained.missing + chosen,
        all_events=bool(request.all_events),
        day_first=trained.day_first,
        **optional,
    )
    if request.fallback_time is None and roles.end.casefold() != trained.end.casefold():
        roles.fallback_time = None  # it belongs to the other column, and may have another unit
    if (
        len(layouts := {roles.layout, trained.layout}) > 1
        and layouts != {"rows", "periods"}
        and layouts != {"rows", "landmarks"}
    ):
        detail = f"The model's `layout` is {quote(trained.layout)}, which answers another question."
        raise InvalidError("invalid_layout", detail, field="layout")
    roles.lag &= roles.layout == "periods" or bool(request.lag)
    roles = _checked(roles, request, dataset, trained)
    return roles, warnings + _inherited_zero(trained, request, roles)


def _inherited_zero(trained: Roles, request: OtherRoles, roles: Roles) -> list[Notice]:
    """0 as the event belongs to a column such as CNSR, and would turn any other upside down."""
    is_other = roles.event.casefold() != trained.event.casefold() and not request.event_values
    if not (is_other and {0, "false"}.intersection(map(value_of, roles.event_values or ()))):
        return []
    message = (
        f"{quote_some(roles.event_values or ())} in {quote(roles.event)} counts as the event, as "
        f"it did in {quote(trained.event)}. If that is backwards here, give `event_values`."
    )
    return [Notice(code="inverted_event", message=message, column=roles.event)]


def _find_time(names: Names, time: str | DateSpan) -> str | DateSpan:
    if isinstance(time, str):
        return names.require(time, "time")
    start, end = names.require(time.start, "time"), names.require(time.end, "time")
    return time.model_copy(update={"start": start, "end": end})
