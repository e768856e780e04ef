"""The roles of a population's columns. It needs none of them, and may have any."""

from app.common.errors import quote
from app.common.schemas import Notice
from app.datasets.orm import DatasetRow
from app.engine.values import DEFAULT_MISSING, as_text
from app.forecasts.schemas import ForecastOptions
from app.outcomes.roles import settle_terminal
from app.outcomes.schemas import DateSpan, Roles
from app.outcomes.times import require_dates
from app.tables.names import Names


def population_roles(
    trained: Roles, dataset: DatasetRow, options: ForecastOptions
) -> tuple[Roles, list[Notice]]:
    """A column that the data set lacks is empty text, or None."""
    finder = _Finder(trained, options, Names(column["name"] for column in dataset.columns))
    event, chosen = finder.role("event"), dataset.detected["missing"]
    time, given = finder.time(event), list(map(as_text, options.event_values or ()))
    has_spells = bool(trained.entry and trained.group_column) or trained.layout != "rows"
    id_column = finder.role("id_column", is_missed=has_spells)
    if options.id_column is None and trained.group_column == trained.id_column and not has_spells:
        id_column = ""  # in training, rows that shared an id were separate subjects
    own = {
        "time": time,
        "event": event,
        "event_values": given or trained.event_values,
        "causes": None if given else trained.causes,
        "fallback_time": (time and not options.time and finder.usual(trained.other_end)) or None,
        "entry": (isinstance(time, DateSpan) and finder.entry()) or None,
        "id_column": id_column or None,
        "count_column": finder.role("count_column", is_missed=True) or None,
        "missing": trained.missing + ([] if chosen == list(DEFAULT_MISSING) else chosen),
        **dict.fromkeys(("weight_column", "group_column", "time_lower")),
    }
    roles = trained.model_copy(update=own)
    settle_terminal(roles, options.event_values, options.terminal_values, trained)
    return roles, finder.warnings


class _Finder:
    def __init__(self, trained: Roles, options: ForecastOptions, names: Names) -> None:
        self._trained, self._options, self._names = trained, options, names
        self.warnings: list[Notice] = []

    def usual(self, name: str | None) -> str:
        return (name and self._names.find(name)) or ""

    def role(self, field: str, is_missed: bool = False) -> str:
        given, usual = getattr(self._options, field), getattr(self._trained, field)
        if given is not None:
            return self._names.require(given, field) if given else ""
        if usual and is_missed and not self.usual(usual):
            message = (
                f"The data set lacks {quote(usual)}, so each row counts as one subject. If that is "
                f"wrong, give `{field}`."
            )
            self._warn("role_absent", usual, message)
        return self.usual(usual)

    def time(self, event: str) -> str | DateSpan:
        """With the columns that the data set has. Empty text if they say nothing."""
        options, trained = self._options, self._trained
        asked = options.time or trained.time
        start, end = ("", asked) if isinstance(asked, str) else (asked.start, asked.end)
        if options.as_of:
            require_dates(asked)
        if start and (options.as_of or options.time):
            self._names.require(start, "time" if options.time else "as_of")
        if end and options.time and end != trained.end:
            self._names.require(end, "time")
        ending = (
            (trained.event or end) if options.event is None and not trained.all_events else ""
        )  # what marks an event
        start, end = self.usual(start), self.usual(end)
        if ending and not self.usual(ending) and (start or end):
            message = (
                f"The data set has no column {quote(ending)}, so no row is known to have had the "
                'event. Name its own in `time` or `event`. If it has none, give `"event": ""`.'
            )
            self._warn("outcome_incomplete", ending, message)
        is_told = event or self.usual(ending) or not ending or options.time or trained.is_log
        is_followed = bool(end and is_told)
        time: str | DateSpan = end if is_followed or options.elapsed_column else ""
        if isinstance(asked, DateSpan):
            is_followed = bool(start and (is_followed or options.as_of))
            cutoff = asked.cutoff if is_followed and not options.elapsed_column else None
            found = {"start": start if is_followed else "", "end": end, "cutoff": cutoff}
            time = asked.model_copy(update=found) if is_followed or end else ""
        clue = start or end or event or self.usual(trained.fallback_time)
        if clue and not (is_followed or options.elapsed_column or trained.layout == "landmarks"):
            cure = "`as_of`" if start else "`elapsed_column`"
            message = f"Every row counts as new. If {quote(clue)} says otherwise, give {cure}."
            self._warn("counted_from_start", clue, message)
        return time

    def entry(self) -> str:
        usual = self._trained.entry
        if usual and self._trained.group_column and not self.usual(usual):
            message = (
                f"The data set lacks {quote(usual)}, so each subject counts from the row that ends "
                "last, even if that began after the day of the forecast."
            )
            self._warn("role_absent", usual, message)
        return self.usual(usual)

    def _warn(self, code: str, name: str, message: str) -> None:
        self.warnings.append(Notice(code=code, message=message, column=name))
