"""Warnings about a column that may have been misunderstood."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from app.common.errors import quote
from app.common.schemas import Notice
from app.datasets.schemas import ColumnKind
from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import DEFAULT_MISSING, parse_one
from app.tables.advice import about_strays
from app.tables.table import Column, Table, flags
from app.tables.units import CODE_SUFFIX, FEW_LABELS

_LEAST_ROWS_FOR_ID, _SHARE_OF_AMOUNTS = 10, 0.8
_UNIT = r"[%$€£)]|\pL[\pL/]{0,7}"
_NUMBER_WITH_UNIT = rf"^[(<>≤≥~]?=? ?[-+]?[$€£¥]? ?[-+]?[0-9][0-9.,]*[+]? ?(?:{_UNIT})?$"
_LEADING_ZERO = "^0[0-9]+$"


@dataclass(frozen=True)
class Judged:
    """Arrays are [text]."""

    table: Table
    name: str
    kind: ColumnKind
    is_missing: Bools
    counts: Ints  # rows, 0 where missing
    values: Floats  # NaN unless it is a number in a numeric column

    @property
    def column(self) -> Column:
        return self.table.columns[self.name]

    @property
    def is_stray(self) -> Bools:
        found: Bools = np.isnan(self.values) & ~self.is_missing & (self.kind == "numeric")
        return found

    def notice(self, code: str, is_concerned: Bools, what: str, cure: str) -> Notice:
        rows = np.flatnonzero(is_concerned.take(self.column.codes))
        message = f"The column {quote(self.name)} {what} in {self.table.cite(self.name, rows)}. "
        return self.table.places.notice(code, message + cure, self.name, rows)


def column_warnings(judged: Judged, given_missing: Collection[str] | None) -> Iterator[Notice]:
    if judged.kind == "numeric":
        yield from _about_numbers(judged)
        yield from _about_number_tokens(judged)
    elif judged.kind == "factor":
        yield from _about_tokens(judged, given_missing)
        yield from _about_labels(judged)
    else:
        message = f"The column {quote(judged.name)} holds dates. It can serve in `time`, but not "
        yield Notice(code="date_column", message=message + "as a feature.", column=judged.name)
    if _looks_like_id(judged):
        message = (
            f"The column {quote(judged.name)} differs in every row, and looks like an id. If it is "
            "one, give it as `id_column` or in `exclude` when training."
        )
        yield Notice(code="looks_like_id", message=message, column=judged.name)


def _about_numbers(judged: Judged) -> Iterator[Notice]:
    texts, values, is_stray = judged.column.texts, judged.values, judged.is_stray
    if is_stray.any():
        cure, option = about_strays(texts.filter(is_stray)[:1000].to_pylist())
        if option != "decimal":
            cure += " If all its values are codes, name it in `factors` when training."
        yield judged.notice("not_a_number", is_stray, "holds numbers, but something else", cure)
        return
    whole = texts.filter((values == np.floor(values)) & (values > 0))
    if pc.any(pc.match_substring_regex(whole, _LEADING_ZERO)).as_py():
        cure = "If these are codes, name it in `factors` when training."
        is_padded = flags(pc.match_substring_regex(texts, _LEADING_ZERO))
        yield judged.notice("leading_zeros", is_padded, "has leading zeros", cure)


def _about_number_tokens(judged: Judged) -> Iterator[Notice]:
    """A code for unknown lies outside a column's values, so one among them was meant elsewhere."""
    if not judged.is_missing.any() or np.isnan(judged.values).all():
        return
    low, high = np.nanmin(judged.values), np.nanmax(judged.values)
    is_inside = judged.is_missing.copy()
    tokens = map(parse_one, judged.column.texts.filter(is_inside).to_pylist())
    is_inside[judged.is_missing] = [value is not None and low < value < high for value in tokens]
    if is_inside.any():
        cure = "The option `missing` holds for every column. If these are real values, make the "
        cure += "unknown cells blank in the file, and upload it without this token."
        yield judged.notice("token_among_numbers", is_inside, "is read as missing", cure)


def _is_flag(judged: Judged) -> bool:
    """Among truth values, as R writes them, `NA` can be no label."""
    labels = judged.column.texts.filter(~judged.is_missing)
    return 0 < len(labels) <= 2 and {k.lower() for k in labels.to_pylist()} <= {"true", "false"}


def _about_tokens(judged: Judged, given: Collection[str] | None) -> Iterator[Notice]:
    is_usual = judged.column.is_among(DEFAULT_MISSING)
    if given is None and is_usual.any() and not _is_flag(judged):
        cure = "If that is a label, upload with the option `missing`, and leave it out of the list."
        yield judged.notice("missing_token_in_text", is_usual, "is read as missing", cure)
    is_label = is_usual & ~judged.is_missing
    # One who gives only some of the usual tokens has left out the others on purpose.
    if is_label.any() and not set(given or ()) <= {"", *DEFAULT_MISSING}:
        cure = "The option `missing` replaces the usual tokens. If this is one, add it there."
        yield judged.notice(
            "token_is_label", is_label, "has a label that often means missing", cure
        )


def _about_labels(judged: Judged) -> Iterator[Notice]:
    texts, is_label = judged.column.texts, ~judged.is_missing
    has_unit = flags(pc.match_substring_regex(texts, _NUMBER_WITH_UNIT))
    has_unit &= is_label
    are_most = has_unit.sum() >= _SHARE_OF_AMOUNTS * is_label.sum()
    if are_most and _are_amounts(texts.filter(has_unit)[:100].to_pylist()):
        what = "is read as labels, but seems to hold numbers with a unit or sign"
        cure = (
            "To use it as a number, convert all cells to one unit, and write a number in place of "
            "any bound or word. Only removing unlike units would mix their scales."
        )
        yield judged.notice("looks_numeric", has_unit, what, cure)
    folded = pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(texts, "NFKC")), ".")
    group = pc.dictionary_encode(folded).indices.to_numpy()
    if (has_twin := is_label & (np.bincount(group, is_label)[group] > 1)).any():
        what = "has labels that differ only in case, width or a full stop,"
        cure = "They stay apart, so spell them alike if they mean the same."
        yield judged.notice("similar_labels", has_twin, what, cure)


def _are_amounts(labels: list[str]) -> bool:
    """And neither codes, nor plain numbers that the file declares to be labels."""
    marked = [label for label in labels if not re.fullmatch("[-+]?[0-9.,]+", label)]
    are_codes = len(labels) <= FEW_LABELS and any(map(CODE_SUFFIX.search, labels))
    return len(labels) > 1 and bool(marked) and not are_codes


def _looks_like_id(judged: Judged) -> bool:
    """Unique per row. Numbers must also be whole, and be sorted, dense or named like an id."""
    name, kind, counts = judged.name, judged.kind, judged.counts
    if kind == "date" or counts.sum() < _LEAST_ROWS_FOR_ID or counts.max() > 1:
        return False
    if kind == "factor":
        return True
    values = judged.values[counts > 0]  # in the order of the rows, as each text occurs once
    if not (values == np.floor(values)).all():
        return False
    is_named = name.lower().endswith(("id", "mrn", "key", "number", "no", "nr"))
    is_dense = values.max() < values.min() + 2 * len(values)
    return bool(is_named or is_dense or (values[1:] > values[:-1]).all())
