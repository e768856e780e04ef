"""A data set's times, events, weights, counts and groups, checked."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from sqlalchemy.orm import Session

from app.common.errors import InvalidError, plural, quote
from app.common.schemas import Notice, number
from app.datasets.orm import DatasetRow
from app.datasets.schemas import LabelCount
from app.datasets.storage import load_table
from app.engine import Feature, SurvivalData
from app.engine.arrays import Bools, Floats, Ints
from app.engine.choices import Entry, Outcomes
from app.engine.values import SECONDS_PER_DAY
from app.outcomes import design, events
from app.outcomes.entry import read_subjects, settle_entry
from app.outcomes.fallback import warn_of_fallback
from app.outcomes.incomplete import settle_incomplete
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.schemas import OutcomeSummary, Roles
from app.outcomes.times import Times, read_times
from app.runtime.settings import Settings
from app.tables import odd_rows

_FEW_EVENTS = 10


@dataclass(frozen=True)
class Outcome:
    """Arrays are [kept row]."""

    is_kept: Bools  # [row of the table]
    time: Floats
    event: Bools
    weight: Floats | None
    count: Floats | None
    group: Ints | None
    group_column: str | None
    causes: tuple[str, ...]
    cause: Ints | None
    entry: Floats | None
    subject: Ints | None
    start: Floats | None  # in seconds since 1970, if the times come from dates
    n_dropped: int
    values: tuple[list[LabelCount], list[LabelCount]]  # of the events, and of the censored rows
    warnings: list[Notice]

    @property
    def n_rows(self) -> int:
        """The rows of the expanded table."""
        return len(self.time) if self.count is None else int(self.count.sum())

    @property
    def n_events(self) -> int:
        return int((self.event if self.count is None else self.count[self.event]).sum())

    @property
    def cause_counts(self) -> dict[str, int]:
        if self.cause is None:
            return {}
        counts = np.bincount(self.cause, self.count, 1 + len(self.causes))
        return {name: int(count) for name, count in zip(self.causes, counts[1:], strict=True)}

    @cached_property
    def pooled(self) -> Outcomes:
        """With the counts as weights."""
        weight = np.ones(len(self.time)) if self.weight is None else self.weight / self.weight.max()
        weight = weight if self.count is None else weight * self.count
        return Outcomes(self.time, self.event & (weight > 0), weight, entry=Entry.of(self.entry))

    @property
    def end(self) -> Floats:
        """As `start`, which must be known."""
        assert self.start is not None
        end: Floats = np.round(self.start + self.time * SECONDS_PER_DAY, 3)
        return end

    @cached_property
    def expanded(self) -> Outcomes:
        """With a row for each subject that a count stands for."""
        return self.with_features((Feature("any"),), np.zeros((len(self.time), 1))).outcomes

    def repeated(self, values: Floats) -> Floats:
        """For each row of the expanded table."""
        return values if self.count is None else values.repeat(self.count.astype(np.intp))

    def with_features(self, features: tuple[Feature, ...], x: Floats) -> SurvivalData:
        data = SurvivalData(
            features,
            x,
            self.time,
            self.event,
            self.weight,
            self.group,
            causes=self.causes,
            cause=self.cause,
            entry=self.entry,
            subject=self.subject,
        )
        return data if self.count is None else data.repeated(self.count, self.group)

    def summary(self) -> OutcomeSummary:
        median = number(self.pooled.life_table.median)
        return OutcomeSummary(events=self.values[0], censored=self.values[1], median=median)


def rows_of(session: Session, dataset: DatasetRow, roles: Roles, is_kept: Bools) -> Rows:
    load = partial(load_table, session, dataset)
    return Rows(load(columns_with_roles(roles)), roles, dataset.columns, load, is_kept)


def read_outcome(
    session: Session, dataset: DatasetRow, roles: Roles, settings: Settings
) -> Outcome:
    rows = rows_of(session, dataset, roles, np.ones(dataset.n_rows, bool))
    odd = [
        Notice.model_validate(each) for each in dataset.warnings if each["code"] in odd_rows.CODES
    ]
    with odd_rows.blaming(odd):
        outcome = _read(rows, settings)
    lines = rows.table.places.lines
    for notice in odd:
        is_concerned = notice.rows if lines is None else np.isin(lines, notice.lines or [])
        rows.warnings += [notice] * bool(rows.is_kept[is_concerned].any())
    if (n_events := outcome.n_events) < _FEW_EVENTS:
        message = f"There {'is' if n_events == 1 else 'are'} only {plural(n_events, 'event')}. "
        message += "Curves and scores from so few are very uncertain."
        rows.warnings.append(Notice(code="few_events", message=message, column=roles.event or None))
    for name, count in outcome.cause_counts.items():
        if count < _FEW_EVENTS <= n_events:
            message = f"The cause {quote(name)} has only {plural(count, 'event')}. "
            message += "Its curves and scores are very uncertain."
            rows.warnings.append(Notice(code="few_events", message=message, column=roles.event))
    design.warn_of_undeclared(rows)
    return outcome


def _read(rows: Rows, settings: Settings) -> Outcome:
    count = design.read_counts(rows, settings)
    n_counted = np.count_nonzero(rows.is_kept)
    settle_incomplete(rows)
    times = read_times(rows)
    event, kept = _events(rows, times), rows.is_kept
    settle_entry(rows, times, event)
    cause = events.read_causes(rows, event)
    group, group_column = design.read_groups(rows)
    return Outcome(
        is_kept=kept,
        time=times.time[kept],
        event=event[kept],
        weight=design.read_weights(rows, event[kept]),
        count=None if count is None else count[kept],
        group=group,
        group_column=group_column,
        causes=tuple(each.name for each in rows.roles.causes or ()),
        cause=None if cause is None else cause[kept],
        entry=None if times.entry is None else times.entry[kept],
        subject=read_subjects(rows, times, event, group),
        start=None if times.start is None else times.start[kept],
        n_dropped=int(n_counted - np.count_nonzero(kept)),
        values=(_tally(rows, event, count, "ended"), _tally(rows, ~event, count, "open")),
        warnings=rows.warnings,
    )


def _events(rows: Rows, times: Times) -> Bools:
    """[row of the table]"""
    roles, event = rows.roles, times.has_ended & times.is_own
    if roles.event:
        is_marked = events.read_events(rows)
        event = is_marked & times.has_ended
        if roles.cutoff:
            is_open = rows.is_blank(roles.end) & rows.is_blank(roles.fallback_time)
            what = f"blank, though {quote(roles.event)} says that the event happened,"
            cure = "They count as censored at the cutoff, which overstates survival. Fill them in."
            rows.warn("event_without_end", roles.end, is_marked & is_open, what, cure)
    if not event[rows.is_kept].any():
        detail = f"There are no events: none has {quote(roles.end)} filled, and within any cutoff."
        raise InvalidError("no_events", detail, column=roles.end, field="time")
    warn_of_fallback(rows, times, event)
    return event


def _tally(rows: Rows, is_counted: Bools, count: Floats | None, state: str) -> list[LabelCount]:
    is_counted = is_counted & rows.is_kept
    if rows.roles.event:
        return events.tally(rows, is_counted, count)
    total = (is_counted if count is None else count[is_counted]).sum()
    return [LabelCount(label=state, count=int(total))]
