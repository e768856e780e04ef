"""Roles that cannot go together."""

from app.common.errors import InvalidError
from app.outcomes.schemas import ColumnRoles, OtherRoles, Roles


def refuse_clashes(roles: Roles, request: ColumnRoles | OtherRoles) -> None:
    is_recurrent, has_layout = roles.layout == "recurrent", roles.layout != "rows"
    rules = (
        (
            has_layout and not roles.id_column,
            "id_column",
            "A `layout` needs `id_column`, which names each row's subject.",
        ),
        (
            has_layout and roles.count_column,
            "count_column",
            "A row with a count cannot be one subject's, as a `layout` needs.",
        ),
        (
            roles.is_log and roles.entry,
            "entry",
            "A log's rows follow one another, so leave out `entry`, or else `layout`.",
        ),
        (
            roles.is_log and roles.fallback_time,
            "fallback_time",
            "Each row of a log needs its own time.",
        ),
        (roles.lag and roles.layout != "periods", "lag", "`lag` needs the `layout` 'periods'."),
        (
            is_recurrent and request.causes,
            "causes",
            "Recurrent events are of one kind. Give `event_values`, and any `terminal_values`.",
        ),
        (
            roles.all_events and (roles.event or is_recurrent),
            "all_events",
            "`all_events` is for data with no `event`, and one event for each subject.",
        ),
        (
            roles.all_events and roles.is_log and roles.cutoff,
            "all_events",
            "A `cutoff` ends some subjects' logs before their events, so give `event` instead.",
        ),
        (
            roles.time_lower and roles.is_log,
            "time_lower",
            "In a log, each row's time is also when its features were read, so an interval could "
            "reach back over rows with other features. Leave out `layout`, and give a row for each "
            "span between inspections: its start as `entry` and as `time_lower`, its end as "
            "`time`, and its subject as `group_column`.",
        ),
        (
            roles.time_lower and is_recurrent,
            "time_lower",
            "An inspection that finds an event does not say how many there were since the last, so "
            "repeated events cannot be counted. For the time to the first, leave out `layout` and "
            "the later rows. If each event lasts until it is found and repaired, give a row for "
            "each life, timed from its repair, with the subject as `group_column`.",
        ),
        (
            roles.time_lower and roles.fallback_time,
            "time_lower",
            "`time_lower` and `fallback_time` both say when a row with a blank `time` was last "
            "seen. Leave out `fallback_time`, and put its values in `time_lower` for those rows.",
        ),
    )
    for is_broken, field, detail in rules:
        if is_broken:
            raise InvalidError("invalid_layout", detail, field=field)
