"""A table's times, events, weights, counts and groups, checked."""

from dataclasses import dataclass

import numpy as np
import orjson

from app.common.errors import InvalidError, over_limit, plural, quote, quote_some
from app.common.schemas import Notice
from app.engine import Feature, SurvivalData
from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import in_label_order, value_of
from app.outcomes.roles import ending_columns
from app.outcomes.schemas import DateSpan, Roles
from app.runtime.settings import Settings
from app.tables import dates
from app.tables.missing import spellings
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Table

_FEW_EVENTS = 10
_VALUES_LISTED = 20
_COUNT_NAMES = ("count", "counts", "n", "freq", "frequency", "qty", "quantity", "units")


@dataclass(frozen=True)
class Outcome:
    is_kept: Bools  # [row of the table]
    time: Floats  # [kept row]
    event: Bools  # [kept row]
    weight: Floats | None  # [kept row]
    count: Floats | None  # [kept row]
    group: Ints | None  # [kept row]
    group_column: str | None
    n_dropped: int
    warnings: list[Notice]

    @property
    def n_subjects(self) -> int:
        """The rows of the expanded table."""
        return len(self.time) if self.count is None else int(self.count.sum())

    @property
    def n_events(self) -> int:
        return int((self.event if self.count is None else self.count[self.event]).sum())

    def with_features(self, features: tuple[Feature, ...], x: Floats) -> SurvivalData:
        data = SurvivalData(features, x, self.time, self.event, self.weight, self.group)
        return data if self.count is None else data.repeated(self.count, self.group)


def read_outcome(table: Table, roles: Roles, settings: Settings) -> Outcome:
    reader = _Reader(table, roles)
    count = reader.counts(settings)
    n_dropped = reader.drop_incomplete()
    time = (
        reader.durations(roles.time)
        if isinstance(roles.time, DateSpan)
        else reader.times(roles.time)
    )
    event, weight = reader.events(), reader.weights()
    kept, warnings = reader.is_kept, reader.warnings
    count = None if count is None else count[kept]
    outcome = Outcome(kept, time[kept], event, weight, count, *reader.groups(), n_dropped, warnings)
    if (n_events := outcome.n_events) < _FEW_EVENTS:
        message = f"There {'is' if n_events == 1 else 'are'} only {plural(n_events, 'event')}. "
        message += "Curves and scores from so few are very uncertain."
        warnings.append(Notice(code="few_events", message=message, column=roles.event))
    if weight is not None and not weight[event].any():
        detail = (
            f"Every event has weight 0 in {quote(roles.weight_column)}, so no tree can draw one."
        )
        raise InvalidError(
            "invalid_weight", detail, column=roles.weight_column, field="weight_column"
        )
    return outcome


class _Reader:
    def __init__(self, table: Table, roles: Roles) -> None:
        self._table, self._roles, self._tokens = table, roles, spellings(roles.missing)
        self.warnings: list[Notice] = []
        self.is_kept = np.ones(table.n_rows, bool)

    def counts(self, settings: Settings) -> Floats | None:
        """[row of the table] A row of count 0 is as if it were not there."""
        if not (name := self._roles.count_column):
            return None
        code, field, cure = "invalid_count", "count_column", "Give every row a count of 0 or more."
        count = self._numbers(name, code, field, cure)
        cure = "For shares of a population, use `weight_column`."
        self._refuse(code, name, count % 1 > 0, "not a whole number", cure, field)
        if not count.any():
            raise InvalidError(
                code, f"Every count in {quote(name)} is 0.", column=name, field=field
            )
        if (total := sum(count.tolist())) > settings.max_rows:
            what = f"The counts in {quote(name)} add up to {total:,.0f} rows"
            detail = over_limit(what, "max_rows", settings.max_rows)
            raise InvalidError("too_many_rows", detail, column=name, field=field)
        self.is_kept &= count > 0
        return count

    def groups(self) -> tuple[Ints | None, str | None]:
        """[kept row] and their column. A row with a blank is a group of its own."""
        if not (name := self._roles.group_column or self._roles.id_column):
            return None, None
        column = self._table.columns[name].keep(self.is_kept)
        own = len(column.texts) + np.arange(len(column.codes))
        group = np.where(column.is_among(self._tokens).take(column.codes), own, column.codes)
        is_used = self._roles.group_column or np.bincount(group).max() > 1
        return (group, name) if is_used else (None, None)

    def drop_incomplete(self) -> int:
        """Leave out the rows with no time or event, or refuse them. Returns their number."""
        table, was_kept = self._table, self.is_kept.copy()
        for name in ending_columns(self._roles):
            column = table.columns[name]
            is_blank = column.is_among(self._tokens).take(column.codes)
            if not self._roles.drop_incomplete:
                cure = "Fill those in, or set `drop_incomplete` to leave the rows out."
                self._refuse("missing_outcome", name, is_blank, "missing", cure, "drop_incomplete")
            self.is_kept &= ~is_blank
        if not self.is_kept.any():
            raise InvalidError("no_rows", "No row has both a time and an event.", field="time")
        if len(dropped := np.flatnonzero(was_kept & ~self.is_kept)):
            message = f"Left out for want of a time or event: {plural(len(dropped), 'row')} "
            message += f"({table.places.describe(dropped)})."
            self.warnings.append(table.places.notice("rows_dropped", message, None, dropped))
        return len(dropped)

    def _refuse(
        self, code: str, name: str, is_bad: Bools, what: str, cure: str, field: str
    ) -> None:
        self._table.refuse(code, name, is_bad & self.is_kept, what, cure, field)

    def _numbers(self, name: str, code: str, field: str, cure: str) -> Floats:
        column = self._table.columns[name]
        values = stored_numbers(column, column.is_among(self._tokens)).take(column.codes)
        self._refuse(code, name, np.isnan(values), "not a finite number", cure, field)
        self._refuse(code, name, values < 0, "negative", "Correct or remove those rows.", field)
        return values

    def times(self, name: str) -> Floats:
        cure = "Correct or remove those rows."
        if dates.looks_like_date(self._table.columns[name].texts).any():
            cure = 'For dates, give `time` as {"start": column, "end": column}.'
        return self._numbers(name, "invalid_time", "time", cure)

    def weights(self) -> Floats | None:
        if not (name := self._roles.weight_column):
            return None
        cure = "Give every row a weight of 0 or more."
        weight = self._numbers(name, "invalid_weight", "weight_column", cure)[self.is_kept]
        if name.lower() in _COUNT_NAMES and not (weight % 1).any():
            message = (
                f"{quote(name)} looks like counts. If a row stands for so many subjects, give it "
                "as `count_column`: as a weight it adds no rows, and the trees stay too small."
            )
            self.warnings.append(
                Notice(code="weights_look_like_counts", message=message, column=name)
            )
        return weight

    def durations(self, span: DateSpan) -> Floats:
        names = (span.start, span.end)
        start, end = self._dates(span)
        for name, seconds in zip(names, (start, end), strict=True):
            what = f"no date of the form {quote(span.format)}" if span.format else "no date"
            cure = "Correct those cells, or give `format` in `time`, such as '%d/%m/%Y'."
            self._refuse("invalid_time", name, np.isnan(seconds), what, cure, "time")
        what = f"before {quote(span.start)}"
        self._refuse("invalid_time", span.end, end < start, what, "Correct those rows.", "time")
        days: Floats = (end - start) / dates.SECONDS_PER_DAY
        return days

    def _dates(self, span: DateSpan) -> Floats:
        """[start and end, row] in seconds. Both columns are taken to be written alike."""
        columns = [self._table.columns[name] for name in (span.start, span.end)]
        texts = [(column.texts.to_pylist(), column.codes) for column in columns]
        if span.format:
            return np.array([dates.seconds_by_format(t, span.format)[codes] for t, codes in texts])
        one, other = (
            np.array([dates.seconds(each, day_first=day_first)[codes] for each, codes in texts])
            for day_first in (True, False)
        )
        faults = [np.isnan(reading[:, self.is_kept]).sum() for reading in (one, other)]
        if not any(faults):
            what = "a date whose day and month could be swapped"
            cure = "Give `format` in `time`, such as '%d/%m/%Y' or '%m/%d/%Y'."
            for name, differs in zip((span.start, span.end), one != other, strict=True):
                self._refuse("ambiguous_date", name, differs, what, cure, "time")
        return one if faults[0] <= faults[1] else other

    def events(self) -> Bools:
        name = self._roles.event
        column = self._table.columns[name].keep(self.is_kept)
        found = in_label_order(column.texts.to_pylist())
        chosen = self._chosen(found) if self._roles.event_values else self._ones(found)
        if not chosen:
            detail = (
                f"There are no events: the column {quote(name)} holds only {quote_some(found)}."
            )
            raise InvalidError("no_events", detail, column=name, field="event")
        others = [text for text in found if text not in chosen]
        if self._roles.event_values and len({_meaning(text) for text in others}) > 1:
            message = (
                f"The values {quote_some(others)} of {quote(name)} all count as censored. If one "
                "is a competing event, 1 - S is not a cumulative incidence."
            )
            self.warnings.append(Notice(code="competing_events", message=message, column=name))
        is_event: Bools = column.is_among(chosen).take(column.codes)
        return is_event

    def _ones(self, found: list[str]) -> list[str]:
        if any(value_of(text) not in (0, 1, "true", "false") for text in found):
            name, example = self._roles.event, orjson.dumps(found[-1:]).decode()
            raise InvalidError(
                "event_values_needed",
                f"The column {quote(name)} holds {quote_some(found, _VALUES_LISTED)}, not 0/1 or "
                f'true/false. Say which mean an event, as in "event_values": {example[:80]}.',
                column=name,
                field="event_values",
            )
        return [text for text in found if value_of(text) in (1, "true")]

    def _chosen(self, found: list[str]) -> list[str]:
        name, wanted = self._roles.event, self._roles.event_values or []
        meanings = set(map(_meaning, wanted))
        chosen = [text for text in found if _meaning(text) in meanings]
        holds = f"{quote(name)} holds {quote_some(found, _VALUES_LISTED)}"
        if not chosen:
            detail = f"`event_values` ({quote_some(wanted)}) matches no row. The column {holds}."
            raise InvalidError("no_events", detail, column=name, field="event_values")
        folded = {text.casefold() for text in chosen}
        if twins := [text for text in found if text.casefold() in folded and text not in chosen]:
            detail = (
                f"The column {quote(name)} also holds {quote_some(twins)}, which differs from an "
                "event value only in case. Add it to `event_values`, or recode it."
            )
            raise InvalidError("ambiguous_event", detail, column=name, field="event_values")
        met = set(map(_meaning, chosen))
        if absent := [text for text in wanted if _meaning(text) not in met]:
            message = f"The event value {quote_some(absent)} matches no row. The column {holds}."
            self.warnings.append(Notice(code="unused_event_value", message=message, column=name))
        return chosen


def _meaning(text: str) -> object:
    value = value_of(text)
    return text if value is None else value
