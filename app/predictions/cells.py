"""What a model makes of a cell, and what it says about those that it finds odd."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from app.common.errors import QUOTED, InvalidError, plural, quote, quote_some
from app.common.schemas import Fault, Notice
from app.engine.arrays import Ints
from app.engine.values import UNSEEN, Labels, as_text
from app.models.loaded import Loaded
from app.tables.names import Names
from app.tables.numbers import parse_one
from app.tables.table import Places


class Oddity(IntEnum):
    NONE = 0
    MISSING = 1  # in a feature that had no missing value in training
    UNSEEN = 2
    AMBIGUOUS = 3
    NO_NUMBER = 4
    NO_SCALAR = 5


WARNING_CODES = {Oddity.MISSING: "missing_not_in_training", Oddity.UNSEEN: "unseen_label"}
_CODES = WARNING_CODES | {
    Oddity.AMBIGUOUS: "ambiguous_label",
    Oddity.NO_NUMBER: "not_a_number",
    Oddity.NO_SCALAR: "invalid_value",
}
_STATES = {
    Oddity.MISSING: "missing",
    Oddity.UNSEEN: "a label that training never saw",
    Oddity.AMBIGUOUS: "equal in value to several labels",
    Oddity.NO_NUMBER: "not a number",
    Oddity.NO_SCALAR: "a list or object",
}
_ADVICE = {
    Oddity.MISSING: "It never was in training, so each split sends such rows to its larger side.",
    Oddity.UNSEEN: "Without `strict`, each split sends such rows to its larger side.",
    Oddity.AMBIGUOUS: "Send the label as text, exactly as the model's `features` list it.",
    Oddity.NO_NUMBER: "Send a plain number, or null or a blank cell for a missing value.",
    Oddity.NO_SCALAR: "Send a single value.",
}


def read_cell(model: Loaded, feature: int, cell: object) -> tuple[float, Oddity]:
    """The value for the feature matrix."""
    if not (cell is None or isinstance(cell, str | float | int)):
        return math.nan, Oddity.NO_SCALAR
    text, labels = as_text(cell), model.labels[feature]
    if text in model.missing:
        is_usual = model.forest.features[feature].has_missing
        return math.nan, Oddity.NONE if is_usual else Oddity.MISSING
    if labels is not None:
        return read_label(labels, cell)
    if isinstance(cell, float):
        return cell, Oddity.NONE
    value = parse_one(text)
    # As a float, `9.999e3` meets the missing token `9999`.
    return (math.nan, Oddity.NO_NUMBER) if value is None else read_cell(model, feature, value)


def read_label(labels: Labels, cell: str | float | int | None) -> tuple[float, Oddity]:
    found = labels.find(cell)
    if len(found) == 1:
        return found[0], Oddity.NONE
    return UNSEEN, Oddity.AMBIGUOUS if found else Oddity.UNSEEN


def match_columns(
    model: Loaded, given: Iterable[str], where: str, row: int | None = None
) -> list[str]:
    """The key or column that holds each feature."""
    features = [feature.name for feature in model.forest.features]
    present, wanted = dict.fromkeys(given), Names(features)
    # A key stands in for a feature only where each fits the other alone.
    spare = Names(key for key in present if key not in wanted)
    found = [name if name in present else spare.find(name) for name in features]
    absent = [
        name
        for name, key in zip(features, found, strict=True)
        if key is None or wanted.find(key) != name
    ]
    if absent:
        faults = [
            Fault(
                message=f"{quote(name)} is absent. {spare.hint(name)}".strip(), column=name, row=row
            )
            for name in absent[:20]
        ]
        detail = (
            f"{where} lacks {plural(len(absent), 'feature')}: {quote_some(absent, 20)}. Give every "
            f"feature, with null or a blank cell where it is missing. {spare.hint(absent[0])}"
        )
        raise InvalidError("missing_feature", detail.strip(), faults)
    return [key for key in found if key is not None]


@dataclass
class _Finding:
    count: int = 0
    places: list[int] = field(default_factory=list)  # JSON rows, or lines
    cells: list[str] = field(default_factory=list)  # of the first places
    values: dict[str, None] = field(default_factory=dict)  # the first distinct ones


class Findings:
    """Odd cells, gathered into one warning or error per cause and feature."""

    def __init__(self, in_file: bool, strict: bool) -> None:
        self._in_file, self._least_refused = in_file, Oddity.UNSEEN if strict else Oddity.AMBIGUOUS
        self._found: dict[tuple[Oddity, str], _Finding] = {}

    def add(self, oddity: Oddity, name: str, places: list[int], cells: list[str]) -> None:
        """`cells` need only be the first of those at `places`."""
        finding = self._found.setdefault((oddity, name), _Finding())
        finding.count += len(places)
        if not self._in_file or len(finding.places) <= QUOTED:  # a file's memory stays bounded
            finding.places += places[: QUOTED + 1] if self._in_file else places
        finding.cells += cells[: max(0, QUOTED - len(finding.cells))]
        if len(finding.values) <= QUOTED:
            finding.values |= dict.fromkeys(filter(None, cells))

    def warnings(self) -> list[Notice]:
        """Raises if any cell must be refused."""
        refused = [key for key in self._found if key[0] >= self._least_refused]
        if refused:
            faults = [fault for key in refused[:QUOTED] for fault in self._faults(*key)]
            detail = " ".join(self._message(*key) for key in refused[:QUOTED])
            raise InvalidError(_CODES[refused[0][0]], detail, faults)
        return [
            Notice(
                code=_CODES[oddity],
                message=self._message(oddity, name),
                column=name,
                count=finding.count,
                rows=None if self._in_file else finding.places,
                lines=finding.places[:QUOTED] if self._in_file else None,
            )
            for (oddity, name), finding in self._found.items()
        ]

    def _places(self, finding: _Finding) -> tuple[Places, Ints]:
        first = np.array(finding.places[: QUOTED + 1])
        return (Places(first), np.arange(len(first))) if self._in_file else (Places(None), first)

    def _message(self, oddity: Oddity, name: str) -> str:
        finding = self._found[oddity, name]
        places, rows = self._places(finding)
        shown = f"{quote_some(finding.values)}; " if finding.values else ""
        where = f"{plural(finding.count, 'row')} ({shown}{places.describe(rows)})"
        return f"{quote(name)} is {_STATES[oddity]} in {where}. {_ADVICE[oddity]}"

    def _faults(self, oddity: Oddity, name: str) -> list[Fault]:
        finding = self._found[oddity, name]
        places, rows = self._places(finding)
        return [
            places.fault(f"{quote(cell)} is {_STATES[oddity]}.", name, row)
            for cell, row in zip(finding.cells, rows.tolist(), strict=False)
        ]
