"""The roles of a population's columns. It needs none of them, and may have any."""

from app.common.errors import quote
from app.common.schemas import Notice
from app.datasets.orm import DatasetRow
from app.engine.values import DEFAULT_MISSING, as_text
from app.forecasts.schemas import ForecastOptions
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
    has_spells = bool(trained.entry and trained.group_column)
    id_column = finder.role("id_column", is_missed=has_spells)
    if options.id_column is None and trained.group_column == trained.id_column and not has_spells:
        id_column = ""  # in training, rows that shared an id were separate subjects
    own = {
        "time": time,
        "event": event,
        "event_values": given or trained.event_values,
        "causes": None if given else trained.causes,
        "fallback_time": (time and not options.time and finder.usual(trained.fallback_time))
        or None,
        "entry": (isinstance(time, DateSpan) and finder.usual(trained.entry)) or None,
        "id_column": id_column or None,
        "count_column": finder.role("count_column", is_missed=True) or None,
        "missing": trained.missing + ([] if chosen == list(DEFAULT_MISSING) else chosen),
        **dict.fromkeys(("weight_column", "group_column")),
    }
    return trained.model_copy(update=own), finder.warnings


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
            self.warnings.append(Notice(code="role_absent", message=message, column=usual))
        return self.usual(usual)

    def time(self, event: str) -> str | DateSpan:
        """Empty text unless the data set says how far its rows have come."""
        options, trained = self._options, self._trained
        asked = options.time or trained.time
        start, end = ("", asked) if isinstance(asked, str) else (asked.start, asked.end)
        if options.time:
            start, end = (name and self._names.require(name, "time") for name in (start, end))
        if options.as_of:
            found = {"start": self._names.require(require_dates(asked).start, "as_of")}
            return require_dates(asked).model_copy(update=found | {"end": self.usual(end)})
        start, end = self.usual(start), self.usual(end)
        if end and (event or not trained.event or options.event == ""):
            if isinstance(asked, str):
                return end
            if start:
                return asked.model_copy(update={"start": start, "end": end})
        clue = (
            (end or self.usual(trained.fallback_time)) if isinstance(asked, str) else start or end
        )
        if clue and not options.elapsed_column:
            cure = "it as `elapsed_column`" if isinstance(asked, str) else "`as_of`"
            message = f"Every row counts as new. If {quote(clue)} says otherwise, give {cure}."
            self.warnings.append(Notice(code="counted_from_start", message=message, column=clue))
        return ""
