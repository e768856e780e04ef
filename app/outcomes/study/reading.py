"""A data set's times, events, weights, counts and groups, checked."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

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
from app.engine.estimates import Turnbull
from app.engine.values import SECONDS_PER_DAY
from app.outcomes import design, events
from app.outcomes.entry import read_subjects
from app.outcomes.fallback import warn_of_fallback
from app.outcomes.layouts import inspections, shapes
from app.outcomes.layouts.log import with_own_time
from app.outcomes.layouts.spells import lay_out
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.schemas import OutcomeSummary, Roles
from app.outcomes.study.incomplete import settle_incomplete
from app.outcomes.times import Times, read_times
from app.runtime.settings import Settings
from app.tables import odd_rows
from app.tables.table import Column, Table

_FEW_EVENTS = 10


@dataclass(frozen=True)
class Landmarks:
    """Arrays are [kept row]. Each row is timed from itself."""

    subject: Ints
    read_on: Floats | None  # in seconds since 1970, if the log has dates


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
    landmarks: Landmarks | None
    n_dropped: int
    values: tuple[list[LabelCount], list[LabelCount]]  # of the events, and of the censored rows
    warnings: list[Notice]
    lower: Floats | None  # the last time without the event, if it lies in an interval
    is_recurrent: bool
    n_subjects: int
    feature_rows: Ints  # the row of the table that has its features
    order: Ints | None  # in which the engine gets them, if not as they stand
    own_time: Column | None  # for each row of the table, if it is a dated log
    last_date: float | None  # of any follow-up, as `start`
    latest_date: float | None  # on which a row began or ended. A cutoff is neither.

    @property
    def has_features(self) -> Bools:
        """[row of the table] whether its features are used."""
        return np.bincount(self.feature_rows, minlength=len(self.is_kept)) > 0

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
        return Outcomes(
            self.time,
            self.event & (weight > 0),
            weight,
            entry=Entry.of(self.entry),
            lower=self.lower,
            is_recurrent=self.is_recurrent,
        )

    @cached_property
    def expanded(self) -> SurvivalData:
        """With a row for each subject that a count stands for, and no real feature."""
        return self.with_features((Feature("any"),), np.zeros((len(self.time), 1)))

    def repeated(self, values: Floats) -> Floats:
        """For each row of the expanded table."""
        if self.count is not None:
            return values.repeat(self.count.astype(np.intp))
        return values if self.order is None else values[self.order]

    def load_features(self, session: Session, dataset: DatasetRow, names: Collection[str]) -> Table:
        return with_own_time(partial(load_table, session, dataset), self.own_time, names)

    def with_features(self, features: tuple[Feature, ...], x: Floats) -> SurvivalData:
        names = "time", "event", "weight", "group", "cause", "entry", "subject"
        arrays: dict[str, Any] = {name: getattr(self, name) for name in names}
        arrays |= {"x": x, "time_lower": self.lower}
        if self.order is not None:
            arrays = {name: each[self.order] for name, each in arrays.items() if each is not None}
        data = SurvivalData(features, causes=self.causes, recurrent=self.is_recurrent, **arrays)
        return data if self.count is None else data.repeated(self.count, self.group)

    def summary(self) -> OutcomeSummary:
        # A smooth estimate depends on how many subjects there are, which weights do not tell.
        is_exact = self.lower is None
        curve = self.pooled.life_table if is_exact else Turnbull.of(self.expanded.outcomes)
        median = None if self.is_recurrent else number(curve.median)
        return OutcomeSummary(events=self.values[0], censored=self.values[1], median=median)


def rows_of(session: Session, dataset: DatasetRow, roles: Roles, is_kept: Bools) -> Rows:
    load = partial(load_table, session, dataset)
    return Rows(load(columns_with_roles(roles)), roles, dataset.columns, load, is_kept)


def read_outcome(
    session: Session, dataset: DatasetRow, roles: Roles, settings: Settings, *, is_new: bool = False
) -> Outcome:
    """Roles that are new get a search for signs that the table has another shape."""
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
    if is_new and roles.layout == "rows":
        shapes.warn_of_shape(rows, outcome.time, outcome.event)
    return outcome


def _read(rows: Rows, settings: Settings) -> Outcome:
    count = design.read_counts(rows, settings)
    n_counted = np.count_nonzero(rows.is_kept)
    settle_incomplete(rows)
    times = read_times(rows)
    event = _events(rows, times)
    is_complete, last_date, latest_date = rows.is_kept.copy(), None, None
    if times.start is not None:
        end = (times.start + times.time * SECONDS_PER_DAY).round(3)
        last_date = float(end[is_complete].max())
        latest_date = float(np.where(times.has_ended, end, times.start)[is_complete].max())
    spells = lay_out(rows, times, event, events.read_causes(rows, event))
    times, event, cause, kept = spells.times, spells.event, spells.cause, rows.is_kept
    if not event[kept].any():
        detail = "No event is left: each is on a subject's first row, which has no time before it."
        raise InvalidError("no_events", detail, field="layout")
    is_recurrent, (group, group_column) = rows.roles.layout == "recurrent", design.read_groups(rows)
    subject = read_subjects(rows, times, event & (not is_recurrent or cause == 2), group)
    who = subject if spells.ends is None else spells.ends[kept]
    landmarks = None
    if who is not None and rows.roles.layout == "landmarks":
        landmarks = Landmarks(who, None if spells.read_on is None else spells.read_on[kept])
    n_complete = np.count_nonzero(kept if rows.roles.layout == "rows" else is_complete)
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
        subject=subject,
        start=None if times.start is None else times.start[kept],
        landmarks=landmarks,
        n_dropped=int(n_counted - n_complete),
        values=_tallies(rows, event, count, spells.ends),
        warnings=rows.warnings,
        lower=inspections.read_bounds(rows, times, event),
        is_recurrent=is_recurrent,
        n_subjects=len(np.unique(who))
        if who is not None
        else int(kept.sum() if count is None else count[kept].sum()),
        feature_rows=np.flatnonzero(kept) if spells.source is None else spells.source[kept],
        order=None if spells.rank is None else spells.rank[kept].argsort(),
        own_time=spells.own_time,
        last_date=last_date,
        latest_date=latest_date,
    )


def _events(rows: Rows, times: Times) -> Bools:
    """[row of the table]"""
    roles, event = rows.roles, times.has_ended & times.is_own
    if roles.event:
        is_marked = events.read_events(rows)
        event = is_marked & times.has_ended
        if roles.time_lower:
            what = f"blank, though {quote(roles.event)} says that the event happened,"
            cure = (
                "They count as censored at `time_lower`, which overstates survival. Fill them in."
            )
            rows.warn("event_without_end", roles.end, event & ~times.is_own, what, cure)
            event &= times.is_own
        elif roles.cutoff:
            is_open = rows.is_blank(roles.end) & rows.is_blank(roles.fallback_time)
            what = f"blank, though {quote(roles.event)} says that the event happened,"
            cure = "They count as censored at the cutoff, which overstates survival. Fill them in."
            rows.warn("event_without_end", roles.end, is_marked & is_open, what, cure)
    if not event[rows.is_kept].any():
        detail = f"There are no events: none has {quote(roles.end)} filled, and within any cutoff."
        raise InvalidError("no_events", detail, column=roles.end, field="time")
    warn_of_fallback(rows, times, event)
    return event


def _tallies(
    rows: Rows, event: Bools, count: Floats | None, ends: Ints | None
) -> tuple[list[LabelCount], list[LabelCount]]:
    """In a log they count subjects, by the rows that are their `ends`."""
    if ends is not None:
        event, rows = (
            np.isin(np.arange(len(event)), ends[event & rows.is_kept]),
            replace(rows, is_kept=np.isin(np.arange(len(event)), ends[rows.is_kept])),
        )
    return _tally(rows, event, count, "ended"), _tally(rows, ~event, count, "open")


def _tally(rows: Rows, is_counted: Bools, count: Floats | None, state: str) -> list[LabelCount]:
    is_counted = is_counted & rows.is_kept
    if rows.roles.event:
        return events.tally(rows, is_counted, count)
    total = (is_counted if count is None else count[is_counted]).sum()
    return [LabelCount(label=state, count=int(total))]
