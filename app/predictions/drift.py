"""Tallying rows in a model's bins, and the warning `distribution_shift`."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.common.errors import plural, quote
from app.common.schemas import Notice
from app.engine.arrays import Floats, Ints, opens_run
from app.engine.shifts import Bins, FeatureShifts, Reference, Subjects, compare, is_amount
from app.models.loaded import Loaded
from app.outcomes.schemas import Roles
from app.tables import numbers
from app.tables.names import Names
from app.tables.numbers import Decimal
from app.tables.stored_numbers import stored_numbers
from app.tables.table import Column, Table

FEWEST_ROWS = 200
_MOST_WARNINGS = 5
_MOST_KEYS = 1 << 20  # Ids are hashed, to bound the memory. A collision only makes a test cautious.
_KEYS_PER_ROW = 64
_OWNER = "subject of this spell"

Row = Mapping[str, object]


@dataclass(frozen=True)
class Design:
    """The columns that say whose the rows are, and what they stand for, as far as they are sent."""

    subject: str | None
    weight: str | None
    count: str | None
    lacks_groups: bool  # training had a column of groups or subjects, and these rows do not

    @classmethod
    def of(cls, roles: Roles, names: Names, id_column: str | None = None) -> "Design":
        group, own_id, weight, count = (
            names.find(name) if name else None
            for name in (
                roles.group_column,
                roles.id_column,
                roles.weight_column,
                roles.count_column,
            )
        )
        if count and not roles.group_column:  # as in training, a row is then so many subjects
            own_id = None
        own_id = id_column or own_id
        has_groups = roles.group_column not in (None, roles.id_column)
        subject = (group or own_id) if has_groups else (own_id or group)
        return cls(subject, weight, count, not (group if has_groups else subject))

    @property
    def columns(self) -> set[str]:
        return set(filter(None, (self.subject, self.weight, self.count)))


class Tally:
    """Rows may come in batches, and its memory does not grow with them."""

    def __init__(self, reference: Reference, bins: Bins, design: Design, n_rows: int) -> None:
        self._reference, self._bins, self._design = reference, bins, design
        self._n_keys = min(_KEYS_PER_ROW * n_rows, _MOST_KEYS) if design.subject else 0
        self._subjects, self._totals = Subjects(self._n_keys), np.zeros(reference.shares.shape)

    def add(self, x: Floats, key: Ints | None, weight: Floats | None, count: Floats | None) -> None:
        """An unusable weight or count stands for 1."""
        own, copies = (
            np.ones(len(x)) if each is None else np.where(is_amount(each), each, 1)
            for each in (weight, count)
        )
        self._subjects.add(own, key, copies)
        whole = None if weight is None and count is None else own * copies
        self._totals += self._bins.totals(x, whole)

    def add_table(self, x: Floats, table: Table, decimal: Decimal | None) -> None:
        design, key = self._design, None
        if design.subject:
            column = table.columns[design.subject]
            key = self.keys(column.texts.to_pylist()).take(column.codes)
        weight, count = (
            amounts(table.columns[name], decimal) if name else None
            for name in (design.weight, design.count)
        )
        self.add(x, key, weight, count)

    def keys(self, ids: Iterable[object]) -> Ints:
        """-1 for a blank id, which is a subject of its own."""
        texts = ("" if each is None else str(each) for each in ids)
        hashed = (zlib.crc32(t.encode(errors="replace")) % self._n_keys if t else -1 for t in texts)
        return np.fromiter(hashed, np.intp)

    def shifts(self) -> FeatureShifts | None:
        """None if no row has any weight."""
        n_subjects = self._subjects.effective
        if self._design.lacks_groups:
            n_subjects = self._reference.as_grouped(n_subjects)
        return compare(self._reference, self._totals, n_subjects) if n_subjects else None


def amounts(column: Column, decimal: Decimal | None) -> Floats:
    """[row] NaN for what is no number. A stored data set has no `decimal`."""
    is_blank = column.is_among([""])
    if decimal is None:
        return stored_numbers(column, is_blank).take(column.codes)
    return numbers.parse(column.texts, is_blank, decimal).take(column.codes)


def tally_for(model: Loaded, design: Design, n_rows: int) -> Tally | None:
    """None if a prediction of so many rows is not compared."""
    if n_rows < FEWEST_ROWS or (reference := model.forest.reference) is None:
        return None
    return Tally(reference, model.bins, design, n_rows)


def of_spells(
    model: Loaded, rows: Sequence[Row], x: Floats, owner: list[int], starts: list[float]
) -> list[Notice]:
    """A model that was trained on a row for each subject is compared with the first spells."""
    order = np.lexsort((starts, owner))
    kept = order if model.card.roles.has_spells else order[opens_run(np.take(owner, order))]
    return of_rows(model, [rows[k] for k in kept.tolist()], x[kept], np.take(owner, kept))


def of_rows(
    model: Loaded, rows: Sequence[Row], x: Floats, owner: Ints | None = None
) -> list[Notice]:
    """`owner` [row] says whose the rows are, in place of a column of ids."""
    if len(rows) < FEWEST_ROWS:
        return []
    design = Design.of(model.card.roles, Names(rows[0]), None if owner is None else _OWNER)
    if (tally := tally_for(model, design, len(rows))) is None:
        return []
    key = None
    if owner is not None and design.subject == _OWNER:
        key = tally.keys(owner.tolist())
    elif design.subject:
        key = tally.keys(row.get(design.subject) for row in rows)
    weight, count = (
        np.array([_number(row.get(name)) for row in rows]) if name else None
        for name in (design.weight, design.count)
    )
    tally.add(x, key, weight, count)
    return warnings(model, tally)


def _number(cell: object) -> float:
    try:
        return float(cell) if isinstance(cell, int | float | str) else np.nan
    except (ValueError, OverflowError):
        return np.nan


def warnings(model: Loaded, tally: Tally | None) -> list[Notice]:
    """For the features that drifted most. They give no edge of a bin, and only rounded shares."""
    if tally is None or (shifts := tally.shifts()) is None:
        return []
    drifted = np.flatnonzero(shifts.drifted)
    notices = []
    for j in drifted[np.argsort(-shifts.psi[drifted], kind="stable")][:_MOST_WARNINGS].tolist():
        name = model.forest.features[j].name
        message = (
            f"{quote(name)} is distributed otherwise than in training (PSI {shifts.psi[j]:.2f}). "
        )
        now, before = shifts.missing_share[j], shifts.training_missing_share[j]
        if abs(now - before) >= 0.05:
            message += f"It is missing in {now:.0%} of these rows, and was in {before:.0%}. "
        message += "Check the source of these rows, unless they are a chosen subgroup."
        notices.append(Notice(code="distribution_shift", message=message, column=name))
    if len(drifted) > len(notices):
        notices[-1].message += f" In all, {plural(len(drifted), 'feature')} drifted."
    return notices
