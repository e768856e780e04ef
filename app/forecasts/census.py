"""Who counts in a forecast, and how long each has lasted."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.common.errors import InvalidError
from app.common.schemas import Notice
from app.datasets.orm import DatasetRow
from app.engine.arrays import Bools, Floats, Ints, narrow
from app.forecasts import marks
from app.forecasts.recorded import Recorded
from app.forecasts.roles import population_roles
from app.forecasts.schemas import MOST_AMOUNT, ForecastOptions
from app.forecasts.standing import Standing, by_dates, by_log, by_times
from app.models.card import Card
from app.outcomes import design
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.outcomes.schemas import Roles
from app.outcomes.study.beside import parts_of, read_elapsed, with_column
from app.runtime.settings import Settings
from app.tables import odd_rows
from app.tables.table import Column, Places, Table


@dataclass(frozen=True)
class Census:
    """Arrays are [counted row], unless said otherwise."""

    is_counted: Bools  # [row of the table]
    places: Places  # of the table
    missing: list[str]
    elapsed: Floats | None  # None if all are new
    count: Floats
    value: Floats | None
    by: str | None
    labels: Sequence[str | None]
    subgroup: Ints
    as_of: str | None
    recorded: Recorded | None  # in a backtest
    own_time: Column | None  # for each row of the table, if it is a dated log
    warnings: list[Notice]


def take_census(
    settings: Settings,
    card: Card,
    dataset: DatasetRow,
    load: Callable[[Collection[str]], Table],
    options: ForecastOptions,
    cause: str | None,
) -> Census:
    roles, warnings = population_roles(card.roles, dataset, options)
    table, everywhere = load(columns_with_roles(roles)), np.ones(dataset.n_rows, bool)
    rows = Rows(table, roles, dataset.columns, load, everywhere, warnings)
    odd = [Notice.model_validate(k) for k in dataset.warnings if k["code"] in odd_rows.CODES]
    with odd_rows.blaming(odd):
        count = design.read_counts(rows, settings)
        standing = _standing(rows, card, options)
        recorded = Recorded.of(rows, standing, cause)
        _keep_latest(rows, standing, card.roles, options.elapsed_column)
        _keep_open(rows, standing, options)
        elapsed, value = _elapsed(rows, standing, options), _value(rows, options.value_column)
    kept, parts = rows.is_kept, parts_of(rows, options.by) if options.by else None
    labels: list[str | None] = (
        [*parts.labels, *[None] * np.isnan(parts.place).any().item()] if parts else []
    )
    place = np.nan_to_num(parts.place, nan=len(parts.labels)) if parts else np.zeros(kept.sum())
    return Census(
        is_counted=kept,
        places=table.places,
        missing=rows.tokens,
        elapsed=elapsed,
        count=np.broadcast_to(1.0, len(place)) if count is None else count[kept],
        value=value,
        by=parts.name if parts else None,
        labels=labels,
        subgroup=narrow(place.astype(np.intp)),
        as_of=options.as_of or roles.cutoff,
        recorded=recorded,
        own_time=standing.own_time,
        warnings=odd + rows.warnings,
    )


def _standing(rows: Rows, card: Card, options: ForecastOptions) -> Standing:
    roles, is_marked = rows.roles, None
    if roles.event:
        marks.check_values(rows, card, bool(options.event_values))
        is_marked = marks.marked(rows, roles.terminal_values or roles.values_of_events)
        is_marked &= roles.layout != "recurrent" or bool(roles.terminal_values)
    elif (
        card.roles.event
        or roles.all_events
        or isinstance(roles.time, str) != isinstance(card.roles.time, str)
    ):
        is_marked = np.zeros(rows.table.n_rows, bool)
    if _is_whole_log(roles):
        return by_log(rows, is_marked, options)
    if isinstance(roles.time, str):
        return by_times(rows, is_marked)
    found = by_dates(rows, roles.time, is_marked, options)
    if card.roles.event and not roles.event:
        found = replace(found, until_end=None)
    if found.known_for > 0 and not (options.as_of or options.time):
        message = (
            f"The forecast starts from the model's cutoff, {roles.cutoff}, though the data set has "
            "later dates. For another day, give `as_of`."
        )
        rows.warnings.append(Notice(code="earlier_cutoff", message=message, column=roles.end))
    return found


def _is_whole_log(roles: Roles) -> bool:
    """Whether a log has every column that places a row in its subject's own time."""
    has_start = isinstance(roles.time, str) or bool(roles.time.start)
    return roles.is_log and bool(roles.id_column and roles.end) and has_start


def _keep_latest(rows: Rows, standing: Standing, trained: Roles, elapsed: str | None) -> None:
    rows.is_kept &= standing.has_begun
    if (name := rows.roles.id_column) and rows.is_kept.any():
        kept, subject = np.flatnonzero(rows.is_kept), design.numbered(rows, name)
        keys = standing.order
        if elapsed:
            column, own = with_column(rows, elapsed, "elapsed_column")
            keys = (np.nan_to_num(own.numbers(column), nan=np.inf), *keys)
        order = np.lexsort((*(key[kept] for key in keys), subject))
        is_replaced = np.zeros(len(rows.is_kept), bool)
        is_replaced[kept[order[:-1]]] = np.diff(subject[order]) == 0
        if not trained.entry and trained.layout == "rows":
            cure = 'Each subject counts once. If every row is one, give `"id_column": ""`.'
            rows.warn(
                "repeated_ids", name, is_replaced, "also that of a row which reaches further", cure
            )
        rows.is_kept &= ~is_replaced


def _keep_open(rows: Rows, standing: Standing, options: ForecastOptions) -> None:
    if standing.is_lost is not None and rows.roles.end:
        cure = (
            "They are not known to have been open then, so they are left out. Without `as_of`, "
            "each counts from its own end."
        )
        what = "before `as_of`, with no event,"
        if rows.roles.is_log:
            day = "`as_of`" if options.as_of else "the log's last day"
            what = f"a subject's last date, a period or more before {day},"
            cure = "They have left the log, and do not count. If one is still open, add its row."
        name = rows.roles.fallback_time or rows.roles.end
        if (standing.is_lost & rows.is_kept).any() and not (standing.is_open & rows.is_kept).any():
            rows.refuse(
                "no_rows_at_risk",
                name,
                standing.is_lost,
                what,
                f"No other row is open. {cure}",
                "as_of",
            )
        rows.warn("not_known_open", name, standing.is_lost, what, cure)
    rows.is_kept &= standing.is_open
    if not rows.is_kept.any():
        detail = "No row is open: each has ended, or has not begun."
        raise InvalidError("no_rows_at_risk", detail, field="dataset_id")


def _elapsed(rows: Rows, standing: Standing, options: ForecastOptions) -> Floats | None:
    if options.elapsed_column:
        return read_elapsed(rows, options.elapsed_column)
    if standing.elapsed is None or rows.roles.layout == "landmarks":
        return None
    cure = "Say how long those rows have lasted, by `elapsed_column` or `as_of`."
    rows.refuse(
        "invalid_elapsed", rows.roles.end, np.isnan(standing.elapsed), "blank", cure, "time"
    )
    found: Floats = standing.elapsed[rows.is_kept]
    return found


def _value(rows: Rows, wanted: str | None) -> Floats | None:
    if not wanted:
        return None
    name, rows = with_column(rows, wanted, "value_column")
    values, cure = rows.numbers(name), "Give each a plain amount, or 0 if it has none."
    is_bad = ~(np.abs(values) <= MOST_AMOUNT)
    rows.refuse("invalid_value", name, is_bad, "missing or no amount", cure, "value_column")
    found: Floats = values[rows.is_kept]
    return found
