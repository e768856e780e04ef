"""Judging each column's kind from all its rows, and summing it up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.schemas import Notice
from app.datasets.column_warnings import Judged, column_warnings
from app.datasets.schemas import ColumnKind, ColumnSummary, LabelCount
from app.datasets.spreadsheet_errors import blank_errors
from app.engine.arrays import Bools, Floats
from app.engine.values import spellings
from app.files.reading.reader import Whole
from app.files.schemas import ReadOptions
from app.tables import dates, durations, numbers, odd_rows, units
from app.tables.missing import missing_tokens
from app.tables.number_column import NumberColumn
from app.tables.numbers import Decimal, DecimalVote
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table

_TOP_LABELS, _FIRST_ROWS = 10, 5


@dataclass(frozen=True)
class Profile:
    table: Table  # with its numeric columns as numbers
    decimal: Decimal
    columns: list[ColumnSummary]
    first_rows: list[dict[str, float | str | None]]
    missing_found: list[str]
    durations: list[str]
    units: dict[str, str]
    warnings: list[Notice]


@dataclass(frozen=True)
class _Survey:
    is_missing: Bools  # [text]
    kind: ColumnKind
    plain_values: Floats | None = None  # [text] if all are plain numbers
    days: Floats | None = None  # [text] if all are durations
    unit: str = ""  # if all have this one
    bare: Column | None = None  # without it

    def is_plain(self, decimal: Decimal) -> bool:
        """Whether its texts need no rewriting."""
        is_read = self.days is not None or (self.plain_values is not None and decimal == ".")
        return self.kind != "numeric" or is_read


def profile(whole: Whole, options: ReadOptions) -> Profile:
    tokens = spellings(missing_tokens(options.missing))
    table, of_errors = blank_errors(whole.table, tokens)
    surveys = {
        name: _survey(column, tokens, name in whole.factors)
        for name, column in table.columns.items()
    }
    decimal = options.decimal or _vote(table, surveys, whole.detected.delimiter)
    judged = [_judge(table, name, survey, tokens, decimal) for name, survey in surveys.items()]
    rewritten = {name for name, survey in surveys.items() if not survey.is_plain(decimal)}
    cells = zip(*map(_first_cells, judged), strict=True)
    odd = odd_rows.extra_header_rows(table, tokens) + odd_rows.total_row(table, tokens, decimal)
    stored = {each.name: _stored(each, surveys[each.name], decimal) for each in judged}
    found = (each.column.texts.filter(each.is_missing) for each in judged if each.is_missing.any())
    return Profile(
        table=Table(stored, table.n_rows, table.places),
        decimal=decimal,
        columns=[_summary(each, each.name in rewritten, decimal) for each in judged],
        first_rows=[dict(zip(table.columns, row, strict=True)) for row in cells],
        missing_found=sorted({token for texts in found for token in texts.to_pylist()} - {""}),
        durations=[name for name, survey in surveys.items() if survey.days is not None],
        units={name: survey.unit for name, survey in surveys.items() if survey.unit},
        warnings=odd
        + of_errors
        + _unexplained([n for each in judged for n in column_warnings(each, options.missing)], odd),
    )


def _survey(column: Column, tokens: list[str], is_factor: bool) -> _Survey:
    is_missing = column.is_among(tokens)
    counts = column.counts() * ~is_missing
    values = numbers.parse_if_plain(column.texts, is_missing)

    def prevail(is_such: Bools) -> bool:
        is_such = is_such & ~is_missing
        in_rows = 2 * counts[is_such].sum() >= counts.sum()
        return bool(in_rows or 2 * is_such.sum() > np.count_nonzero(counts))

    if values is not None or prevail(numbers.is_any_number(column.texts)):
        return (
            _Survey(is_missing, "factor") if is_factor else _Survey(is_missing, "numeric", values)
        )
    if not is_factor and (durations.is_duration(column.texts) | is_missing).all():
        days = numbers.parse(durations.in_days(column), is_missing, ".")
        return _Survey(is_missing, "numeric", days=days)
    if prevail(dates.looks_like_date(column.texts)):
        return _Survey(is_missing, "date")
    if not is_factor and (shared := units.shared_unit(column.texts, is_missing)):
        unit, bare = shared
        if (numbers.is_any_number(bare) | is_missing).all():
            return _Survey(is_missing, "numeric", unit=unit, bare=Column(bare, column.codes))
    return _Survey(is_missing, "factor")


def _vote(table: Table, surveys: dict[str, _Survey], delimiter: str | None) -> Decimal:
    numeric = {name: each for name, each in surveys.items() if each.kind == "numeric"}
    vote = DecimalVote(delimiter)
    if vote.expects_comma or not all(each.is_plain(".") for each in numeric.values()):
        for name in numeric:
            vote.hear(table, name)
    return vote.result()


def _judge(table: Table, name: str, survey: _Survey, tokens: list[str], decimal: Decimal) -> Judged:
    column, is_missing = table.columns[name], survey.is_missing
    values = survey.plain_values if survey.days is None else survey.days
    if not survey.is_plain(decimal):
        bare = survey.bare or column
        is_missing = is_missing | numbers.find_missing(bare, tokens, decimal)
        values = numbers.parse(bare.texts, is_missing, decimal)
    if values is None:
        values = np.full(column.n_texts, np.nan)
    return Judged(table, name, survey.kind, is_missing, column.counts() * ~is_missing, values)


def _stored(judged: Judged, survey: _Survey, decimal: Decimal) -> Column:
    column, values = judged.column, judged.values
    if judged.kind != "numeric":
        return column
    if survey.unit:  # the texts keep it, for a model that has them as labels or has another unit
        column = column.rewritten(pc.if_else(pa.array(judged.is_missing), "", column.texts))
        values = np.empty(column.n_texts)
        values[column.codes] = judged.values.take(judged.column.codes)
    elif not survey.is_plain(decimal):
        plain = numbers.in_plain_form(column.texts, decimal)
        column = column.rewritten(pc.if_else(pa.array(judged.is_missing), "", plain))
        values = stored_numbers(column, column.is_among([""]))
    return NumberColumn.of_values(column, values)


def _first_cells(judged: Judged) -> list[float | str | None]:
    rows, values = slice(_FIRST_ROWS), judged.values
    return [
        None if judged.is_missing[k] else text if np.isnan(values[k]) else float(values[k])
        for k, text in zip(judged.column.codes[rows], judged.column.cells(rows), strict=True)
    ]


def _summary(judged: Judged, is_rewritten: bool, decimal: Decimal) -> ColumnSummary:
    counts = judged.counts
    summary = ColumnSummary(
        name=judged.name,
        kind=judged.kind,
        n_missing=judged.table.n_rows - int(counts.sum()),
        n_distinct=int(np.count_nonzero(counts)),
        n_not_numbers=int(counts[judged.is_stray].sum()),
    )
    order = np.argsort(judged.values)[: np.count_nonzero(~np.isnan(judged.values))]
    if len(order):
        values, so_far = judged.values[order], np.cumsum(counts[order])
        middle = values[np.searchsorted(so_far, [(so_far[-1] + 1) // 2, so_far[-1] // 2 + 1])]
        summary.min, summary.max = float(values[0]), float(values[-1])
        summary.median = float((middle / 2).sum())
        summary.n_distinct -= int(np.count_nonzero(values[1:] == values[:-1]))
    if judged.kind != "numeric" or summary.n_distinct <= _TOP_LABELS:
        top = np.argsort(-counts, kind="stable")[: min(_TOP_LABELS, summary.n_distinct)]
        texts = judged.column.texts.take(top)
        if is_rewritten:
            texts = numbers.in_plain_form(texts, decimal)
        labels = zip(texts.to_pylist(), counts[top].tolist(), strict=True)
        summary.top_labels = [LabelCount(label=text, count=count) for text, count in labels]
    return summary


def _unexplained(warnings: list[Notice], odd: Sequence[Notice]) -> list[Notice]:
    """Without those about strays in rows that are no subjects, whose cure would be wrong."""
    lines = {line for notice in odd for line in notice.lines or ()}
    return [
        notice
        for notice in warnings
        if notice.code != "not_a_number"
        or not (notice.lines and notice.count == len(notice.lines) and lines >= set(notice.lines))
    ]
