"""A table's times, events and weights, checked."""

from dataclasses import dataclass

import numpy as np
import orjson

from app.common.errors import InvalidError, plural, quote, quote_some
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats
from app.engine.values import in_label_order, value_of
from app.outcomes.roles import outcome_columns
from app.outcomes.schemas import DateSpan, Roles
from app.tables import dates
from app.tables.missing import spellings
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Table

_FEW_EVENTS = 10
_VALUES_LISTED = 20


@dataclass(frozen=True)
class Outcome:
    is_kept: Bools  # [row of the table]
    time: Floats  # [kept row]
    event: Bools  # [kept row]
    weight: Floats | None  # [kept row]
    warnings: list[Notice]


def read_outcome(table: Table, roles: Roles) -> Outcome:
    reader = _Reader(table, roles)
    time = (
        reader.durations(roles.time)
        if isinstance(roles.time, DateSpan)
        else reader.times(roles.time)
    )
    event, weight = reader.events(), reader.weights()
    kept, warnings = reader.is_kept, reader.warnings
    if (n_events := int(event.sum())) < _FEW_EVENTS:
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
    return Outcome(kept, time[kept], event, weight, warnings)


class _Reader:
    def __init__(self, table: Table, roles: Roles) -> None:
        self._table, self._roles, self._tokens = table, roles, spellings(roles.missing)
        self.warnings: list[Notice] = []
        self.is_kept = np.ones(table.n_rows, bool)
        for name in outcome_columns(roles.model_copy(update={"weight_column": None})):
            column = table.columns[name]
            is_blank = column.is_among(self._tokens).take(column.codes)
            if not roles.drop_incomplete:
                cure = "Fill those in, or set `drop_incomplete` to leave the rows out."
                table.refuse("missing_outcome", name, is_blank, "missing", cure, "drop_incomplete")
            self.is_kept &= ~is_blank
        if not self.is_kept.any():
            raise InvalidError("no_rows", "No row has both a time and an event.", field="time")
        if len(dropped := np.flatnonzero(~self.is_kept)):
            message = f"Left out for want of a time or event: {plural(len(dropped), 'row')} "
            message += f"({table.places.describe(dropped)})."
            self.warnings.append(table.places.notice("rows_dropped", message, None, dropped))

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
        return self._numbers(name, "invalid_weight", "weight_column", cure)[self.is_kept]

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
