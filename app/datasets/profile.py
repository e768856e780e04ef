"""Judging each column's kind from all its rows, and summing it up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import quote
from app.common.schemas import Notice
from app.datasets.schemas import ColumnKind, ColumnSummary, LabelCount
from app.engine.arrays import Bools, Floats, Ints
from app.tables import dates, numbers
from app.tables.missing import spellings
from app.tables.numbers import Decimal, DecimalVote
from app.tables.table import Column, Table, flags

_TOP_LABELS, _FIRST_ROWS = 10, 5
_LEAST_ROWS_FOR_ID = 10
_NUMBER_WITH_UNIT = r"^[(<>≤≥~]?=? ?[-+]?[$€£¥]? ?[-+]?[0-9][0-9.,]* ?(?:[%$€£)]|\pL[\pL/]{0,7})?$"
_LEADING_ZERO = "^0[0-9]+$"


@dataclass(frozen=True)
class Profile:
    table: Table  # with the numbers of numeric columns in plain form
    decimal: Decimal
    columns: list[ColumnSummary]
    first_rows: list[dict[str, float | str | None]]
    missing_found: list[str]
    warnings: list[Notice]


@dataclass(frozen=True)
class _Survey:
    is_missing: Bools  # [text]
    counts: Ints  # [text] rows, 0 where missing
    plain_values: Floats | None  # [text] if all are plain numbers
    kind: ColumnKind


def profile(
    table: Table, missing: Sequence[str], decimal: Decimal | None, delimiter: str | None
) -> Profile:
    tokens = spellings(missing)
    surveys = {name: _survey(column, tokens) for name, column in table.columns.items()}
    numeric = [name for name, survey in surveys.items() if survey.kind == "numeric"]
    if decimal is None:
        vote = DecimalVote(delimiter)
        if vote.expects_comma or any(surveys[name].plain_values is None for name in numeric):
            for name in numeric:
                vote.hear(table, name)
        decimal = vote.result()

    for name in numeric:
        if decimal == "," or surveys[name].plain_values is None:
            is_missing = numbers.find_missing(table.columns[name], tokens, decimal)
            counts = surveys[name].counts * ~is_missing
            surveys[name] = replace(surveys[name], is_missing=is_missing, counts=counts)
    judged = [_Judged(table, name, survey, decimal) for name, survey in surveys.items()]
    cells = zip(*(each.first_cells() for each in judged), strict=True)
    return Profile(
        table=Table({each.name: each.stored() for each in judged}, table.n_rows, table.places),
        decimal=decimal,
        columns=[each.summary() for each in judged],
        first_rows=[dict(zip(table.columns, row, strict=True)) for row in cells],
        missing_found=sorted({token for each in judged for token in each.tokens}),
        warnings=[notice for each in judged for notice in each.warnings()],
    )


def _survey(column: Column, tokens: list[str]) -> _Survey:
    is_missing = column.is_among(tokens)
    counts = column.counts() * ~is_missing
    values = numbers.parse_if_plain(column.texts, is_missing)

    def prevail(is_such: Bools) -> bool:
        is_such = is_such & ~is_missing
        in_rows = 2 * counts[is_such].sum() >= counts.sum()
        return bool(in_rows or 2 * is_such.sum() > np.count_nonzero(counts))

    kind: ColumnKind = "numeric"
    if values is None and not prevail(numbers.is_any_number(column.texts)):
        kind = "date" if prevail(dates.looks_like_date(column.texts)) else "factor"
    return _Survey(is_missing, counts, values, kind)


class _Judged:
    def __init__(self, table: Table, name: str, survey: _Survey, decimal: Decimal) -> None:
        self.name, self._table, self._survey, self._decimal = name, table, survey, decimal
        self._column = column = table.columns[name]
        found = (
            column.texts.filter(survey.is_missing).to_pylist() if survey.is_missing.any() else []
        )
        self.tokens: list[str] = list(filter(None, found))
        self._is_plain = survey.plain_values is not None and decimal == "."
        self._values = np.full(len(column.texts), np.nan)
        if survey.plain_values is not None and self._is_plain:
            self._values = survey.plain_values
        elif survey.kind == "numeric":
            self._values = numbers.parse(column.texts, survey.is_missing, decimal)
        self._is_stray = np.isnan(self._values) & ~survey.is_missing & (survey.kind == "numeric")

    def stored(self) -> Column:
        column, survey = self._column, self._survey
        if survey.kind != "numeric" or self._is_plain:
            return column
        plain = numbers.in_plain_form(column.texts, self._decimal)
        return column.rewritten(pc.if_else(pa.array(survey.is_missing), "", plain))

    def first_cells(self) -> list[float | str | None]:
        rows = slice(_FIRST_ROWS)
        codes, values = self._column.codes[rows], self._values
        return [
            None
            if self._survey.is_missing[k]
            else text
            if np.isnan(values[k])
            else float(values[k])
            for k, text in zip(codes, self._column.cells(rows), strict=True)
        ]

    def summary(self) -> ColumnSummary:
        survey, counts = self._survey, self._survey.counts
        summary = ColumnSummary(
            name=self.name,
            kind=survey.kind,
            n_missing=self._table.n_rows - int(counts.sum()),
            n_distinct=int(np.count_nonzero(counts)),
            n_not_numbers=int(counts[self._is_stray].sum()),
        )
        order = np.argsort(self._values)[: np.count_nonzero(~np.isnan(self._values))]
        if len(order):
            values, so_far = self._values[order], np.cumsum(counts[order])
            middle = values[np.searchsorted(so_far, [(so_far[-1] + 1) // 2, so_far[-1] // 2 + 1])]
            summary.min, summary.max = float(values[0]), float(values[-1])
            summary.median = float((middle / 2).sum())
            summary.n_distinct -= int(np.count_nonzero(values[1:] == values[:-1]))
        if survey.kind != "numeric" or summary.n_distinct <= _TOP_LABELS:
            top = np.argsort(-counts, kind="stable")[: min(_TOP_LABELS, summary.n_distinct)]
            texts = self._column.texts.take(top)
            if survey.kind == "numeric" and not self._is_plain:
                texts = numbers.in_plain_form(texts, self._decimal)
            labels = zip(texts.to_pylist(), counts[top].tolist(), strict=True)
            summary.top_labels = [LabelCount(label=text, count=count) for text, count in labels]
        return summary

    def warnings(self) -> list[Notice]:
        texts, survey = self._column.texts, self._survey
        found = []
        if self._is_stray.any():
            text = "holds numbers, but something else in {}. Correct those cells, list them in the "
            text += "upload option `missing`, or name the column in `factors` when training."
            found.append(self._notice("not_a_number", self._is_stray, text))
        elif survey.kind == "numeric" and self._has_leading_zeros():
            text = (
                "has leading zeros in {}. If these are codes, name it in `factors` when training."
            )
            is_padded = flags(pc.match_substring_regex(texts, _LEADING_ZERO))
            found.append(self._notice("leading_zeros", is_padded, text))
        if survey.kind == "factor" and self.tokens:
            text = "is read as missing in {}. If that is a label, upload with the option `missing`."
            found.append(
                self._notice("missing_token_in_text", self._column.is_among(self.tokens), text)
            )
        if survey.kind == "factor" and np.count_nonzero(survey.counts) > _TOP_LABELS:
            has_unit = flags(pc.match_substring_regex(texts, _NUMBER_WITH_UNIT))
            if (has_unit | survey.is_missing).all():
                text = "is read as labels, but seems to hold numbers with a unit or sign in {}. "
                text += "Remove those to use it as a number."
                found.append(self._notice("looks_numeric", has_unit, text))
        if survey.kind == "factor" and (has_twin := self._twin_labels()).any():
            text = "has labels that differ only in case, width or a full stop, in {}. "
            text += "They stay apart, so spell them alike if they mean the same."
            found.append(self._notice("similar_labels", has_twin, text))
        if survey.kind == "date":
            message = f"The column {quote(self.name)} holds dates. It can serve in `time`, but not "
            found.append(
                Notice(code="date_column", message=message + "as a feature.", column=self.name)
            )
        if looks_like_id(self.name, survey.kind, survey.counts, self._values):
            found.append(id_notice(self.name))
        return found

    def _twin_labels(self) -> Bools:
        """[text]"""
        folded = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(self._column.texts, "NFKC")), ".")
        group, is_label = pc.dictionary_encode(folded).indices.to_numpy(), ~self._survey.is_missing
        has_twin: Bools = is_label & (np.bincount(group, is_label)[group] > 1)
        return has_twin

    def _has_leading_zeros(self) -> bool:
        whole = self._column.texts.filter(
            (self._values == np.floor(self._values)) & (self._values > 0)
        )
        return bool(pc.any(pc.match_substring_regex(whole, _LEADING_ZERO)).as_py())

    def _notice(self, code: str, is_concerned: Bools, template: str) -> Notice:
        rows = np.flatnonzero(is_concerned.take(self._column.codes))
        message = f"The column {quote(self.name)} " + template.format(
            self._table.cite(self.name, rows)
        )
        return self._table.places.notice(code, message, self.name, rows)


def looks_like_id(name: str, kind: ColumnKind, counts: Ints, values: Floats) -> bool:
    """Unique per row. Numbers must also be whole, and be sorted, dense or named like an id."""
    if kind == "date" or counts.sum() < _LEAST_ROWS_FOR_ID or counts.max() > 1:
        return False
    if kind == "factor":
        return True
    values = values[counts > 0]  # in the order of the rows, as each text occurs once
    if not (values == np.floor(values)).all():
        return False
    is_named = name.lower().endswith(("id", "mrn", "key", "number", "no", "nr"))
    is_dense = values.max() < values.min() + 2 * len(values)
    return bool(is_named or is_dense or (values[1:] > values[:-1]).all())


def id_notice(name: str) -> Notice:
    message = (
        f"The column {quote(name)} differs in every row, and looks like an id. If it is one, give "
        "it as `id_column` or in `exclude` when training."
    )
    return Notice(code="looks_like_id", message=message, column=name)
