"""What is odd about the rows to predict, as one warning or error per cause and feature."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.common.errors import QUOTED, InvalidError, plural, quote, quote_some
from app.common.schemas import Fault, Notice
from app.engine import Caution
from app.engine.arrays import Ints
from app.engine.values import CellWarning
from app.tables.advice import about_strays
from app.tables.table import Places

_WARNING_CODES = {
    CellWarning.MISSING: "missing_not_in_training",
    CellWarning.SPREADSHEET_ERROR: "spreadsheet_error",
    CellWarning.FRACTION: "looks_like_fraction",
    CellWarning.UNSEEN: "unseen_label",
}
_ENGINE_CODES = (
    "outside_training_range",
    "thin_follow_up",
    "beyond_follow_up",
    "no_survivors",
    "understated_risk",
    "rows_never_out_of_bag",
    "training_rows_reused",
    "before_first_entry",
    "extrapolated",
)
_ENGINE_BITS = {code: len(CellWarning) + k for k, code in enumerate(_ENGINE_CODES)}
_ERROR_CODES = {
    CellWarning.UNSEEN: "unseen_label",  # under `strict`
    CellWarning.AMBIGUOUS: "ambiguous_label",
    CellWarning.NO_NUMBER: "not_a_number",
    CellWarning.NO_SCALAR: "invalid_value",
    CellWarning.OTHER_UNIT: "other_unit",
}
_STATES = {
    CellWarning.MISSING: "missing",
    CellWarning.UNSEEN: "a label that training never saw",
    CellWarning.AMBIGUOUS: "equal in value to several labels",
    CellWarning.NO_NUMBER: "not a number",
    CellWarning.NO_SCALAR: "a list or object",
    CellWarning.SPREADSHEET_ERROR: "a spreadsheet's error",
    CellWarning.FRACTION: "below 1, though it was a percentage in training,",
    CellWarning.OTHER_UNIT: "in another unit than in training",
}
_ADVICE = {
    CellWarning.MISSING: (
        "It was never missing in training, so the curve is averaged over this feature."
    ),
    CellWarning.UNSEEN: "Without `strict`, the curve is averaged over this feature.",
    CellWarning.AMBIGUOUS: "Send the label as text, exactly as the model's `features` list it.",
    CellWarning.NO_NUMBER: (
        "Send a plain number in the unit of training. Send null only if the value is unknown."
    ),
    CellWarning.SPREADSHEET_ERROR: "It is read as missing.",
    CellWarning.FRACTION: "A plain 0.135 is read as 0.135%. For 13.5%, send 13.5.",
    CellWarning.OTHER_UNIT: "Convert it to the unit that the model's `reading.units` gives.",
    CellWarning.NO_SCALAR: "Send a single value.",
}


@dataclass
class _Occurrences:
    count: int = 0
    places: list[int] = field(default_factory=list)  # JSON rows, or lines
    cells: list[str] = field(default_factory=list)  # of the first places
    values: dict[str, None] = field(default_factory=dict)  # the first distinct ones


class CellWarnings:
    def __init__(self, in_file: bool, strict: bool) -> None:
        self._in_file, self._least_refused = (
            in_file,
            CellWarning.UNSEEN if strict else CellWarning.AMBIGUOUS,
        )
        self._found: dict[tuple[CellWarning, str], _Occurrences] = {}
        self.members: Sequence[tuple[str, int]] = ()  # as in `Places`

    def add(
        self, cell_warning: CellWarning, name: str, places: list[int], cells: list[str]
    ) -> None:
        """`cells` need only be the first of those at `places`."""
        occurrences = self._found.setdefault((cell_warning, name), _Occurrences())
        if occurrences.places[-1:] == places:  # another spell of the same subject
            return
        occurrences.count += len(places)
        if not self._in_file or len(occurrences.places) <= QUOTED:  # a file's memory stays bounded
            occurrences.places += places[: QUOTED + 1] if self._in_file else places
        occurrences.cells += cells[: max(0, QUOTED - len(occurrences.cells))]
        if len(occurrences.values) <= QUOTED:
            occurrences.values |= dict.fromkeys(filter(None, cells))

    def warnings(self) -> list[Notice]:
        """Raises if any cell must be refused."""
        refused = [key for key in self._found if key[0] >= self._least_refused]
        if refused:
            faults = [fault for key in refused[:QUOTED] for fault in self._faults(*key)]
            detail = " ".join(self._message(*key) for key in refused[:QUOTED])
            raise InvalidError(_ERROR_CODES[refused[0][0]], detail, faults)
        return [
            Notice(
                code=_WARNING_CODES[cell_warning],
                message=self._message(cell_warning, name),
                column=name,
                count=occurrences.count,
                rows=None if self._in_file else occurrences.places,
                lines=occurrences.places[:QUOTED] if self._in_file else None,
            )
            for (cell_warning, name), occurrences in self._found.items()
        ]

    def _places(self, occurrences: _Occurrences) -> tuple[Places, Ints]:
        first = np.array(occurrences.places[: QUOTED + 1])
        if self._in_file:
            return Places(first, self.members), np.arange(len(first))
        return Places(None), first

    def _message(self, cell_warning: CellWarning, name: str) -> str:
        occurrences = self._found[cell_warning, name]
        places, rows = self._places(occurrences)
        shown = f"{quote_some(occurrences.values)}; " if occurrences.values else ""
        where = f"{plural(occurrences.count, 'row')} ({shown}{places.describe(rows)})"
        advice = _ADVICE[cell_warning]
        if cell_warning == CellWarning.NO_NUMBER and name in occurrences.values:
            advice = "A row that repeats the header is no subject. Leave it out."
        elif self._in_file and cell_warning == CellWarning.NO_NUMBER:
            advice, _ = about_strays(list(occurrences.values))
        return f"{quote(name)} is {_STATES[cell_warning]} in {where}. {advice}"

    def _faults(self, cell_warning: CellWarning, name: str) -> list[Fault]:
        occurrences = self._found[cell_warning, name]
        places, rows = self._places(occurrences)
        return [
            places.fault(f"{quote(cell)} is {_STATES[cell_warning]}.", name, row)
            for cell, row in zip(occurrences.cells, rows.tolist(), strict=False)
        ]


def row_notices(warnings: Sequence[Caution], places: Places) -> list[Notice]:
    """The engine's warnings for rows that came from these places.

    Those that name no row are known from the request, before anything is predicted.
    """
    notices = []
    for warning in (each for each in warnings if each.rows):
        rows = np.array(warning.rows)
        message = f"{warning.message} This concerns {places.describe(rows)}."
        notices.append(places.notice(warning.code, message, warning.feature, rows))
        if places.lines is None:
            notices[-1].rows = list(warning.rows)
    return notices


def bit_of(code: str) -> int:
    return 1 << _ENGINE_BITS[code]


def row_bits(warning_bits: Ints, warnings: Sequence[Caution]) -> Ints:
    """[row] the bits of its warning_bits, and those of the engine's warnings."""
    bits = warning_bits.astype(np.uint32)
    for warning in warnings:
        bits[list(warning.rows)] |= bit_of(warning.code)
    return bits


def count_codes(bits: Ints) -> Counter[str]:
    """How many of these rows have each code."""
    found = Counter[str]()
    for own, count in zip(*np.unique(bits[bits > 0], return_counts=True), strict=True):
        found.update(dict.fromkeys(row_codes(int(own)), int(count)))
    return found


def row_codes(bits: int) -> list[str]:
    of_cells = [code for cell_warning, code in _WARNING_CODES.items() if bits >> cell_warning & 1]
    return of_cells + [code for code, bit in _ENGINE_BITS.items() if bits >> bit & 1]
