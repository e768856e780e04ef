"""How a table became a model's rows, as the lines of a report's table."""

from collections.abc import Iterator, Sequence
from typing import Any

from app.datasets.schemas import LabelCount
from app.models.schemas import Model
from app.outcomes.schemas import DateSpan, OutcomeSummary, Roles
from app.reports.wording import quoted, short

Fact = tuple[str, str | int | None]  # one without a value is not shown

_ROWS = {
    "periods": "A period of a log",
    "landmarks": "A landmark, scored on its remaining life",
    "recurrent": "A spell, which may end in one of a subject’s events",
}


def sizes(model: Model) -> Iterator[Fact]:
    roles, n_rows = model.roles, f"{model.n_rows:,}"
    if roles.layout == "landmarks":
        rows = "Landmarks"
    elif roles.has_spells and model.n_subjects != model.n_rows:
        rows = "Spells"
    else:
        rows = None
    yield "Subjects", f"{model.n_subjects:,}" if model.n_subjects else "Not recorded"
    if rows:
        yield rows, n_rows
    events = "Landmarks that an event follows" if rows == "Landmarks" else "Events"
    yield events, f"{model.n_events:,}"
    for cause in model.causes:
        yield f"Events of the cause {quoted(cause.name)}", f"{cause.n_events:,}"
    yield "Rows left out", model.n_dropped and f"{model.n_dropped:,}"


def roles_of(model: Model) -> Iterator[Fact]:
    roles = model.roles
    yield "Unit of time in the data", model.time_unit
    if model.reading and not model.outcome:
        unknown = "its columns of time and event, and any weights or groups, are not recorded"
        yield "Roles", f"It was fitted in Python, so {unknown}."
        return
    yield from _times(roles)
    yield from _events(roles)
    yield "Each row is", _ROWS.get(roles.layout)
    yield "Usual step of the log", short(roles.period) if roles.period else None
    yield "Features are read from", "The row before" * roles.lag
    yield "Id", quoted(roles.id_column)
    yield "Rows drawn together by", quoted(roles.group_column)
    yield "Weights", quoted(roles.weight_column)
    yield "Subjects per row", quoted(roles.count_column)


def _times(roles: Roles) -> Iterator[Fact]:
    if isinstance(span := roles.time, DateSpan):
        start = "a subject’s first date" if roles.is_dated_log else quoted(span.start)
        yield "Time", f"Days from {start} to {quoted(span.end)}"
        yield "Format of the dates", span.format
        yield "Years of two digits start at", span.two_digit_years_from
        yield "Follow-up cut off on", span.cutoff
    else:
        yield "Time", quoted(span)
    yield "Time, where that is blank", quoted(roles.fallback_time)
    yield "Last time without the event", quoted(roles.time_lower)
    yield "Entry, from which a row is at risk", quoted(roles.entry)


def _events(roles: Roles) -> Iterator[Fact]:
    unmarked = "Seen in every subject" if roles.all_events else "Seen wherever its time is filled"
    yield "Event", quoted(roles.event) or unmarked
    yield "A blank event is", "Censored" * roles.censored_if_blank
    for cause in roles.causes or ():
        yield f"Values of the cause {quoted(cause.name)}", ", ".join(map(quoted, cause.values))


def tallies(outcome: OutcomeSummary, has_spells: bool) -> Iterator[Fact]:
    """`has_spells` if the outcome counts spells, and not subjects."""
    events, censored = ("Counted as events", "Counted as censored")
    if has_spells:
        events, censored = ("Spells that end in an event", "Spells that go on, or are censored")
    yield events, _counts(outcome.events)
    yield censored, _counts(outcome.censored)


def _counts(values: Sequence[LabelCount]) -> str:
    return ", ".join(f"“{each.label}” ({each.count:,})" for each in values) or "none"


def given(roles: dict[str, Any]) -> Iterator[Fact]:
    """The roles that a request gave to another data set."""
    for name, value in roles.items():
        yield name.replace("_", " ").capitalize(), _plain(value) or "none"


def _plain(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}: {_plain(part)}" for key, part in value.items())
    if isinstance(value, list):
        return "; ".join(map(_plain, value))
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)
