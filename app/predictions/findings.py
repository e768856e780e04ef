"""What is odd about the rows to predict, as one warning or error per cause and feature."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.common.errors import QUOTED, InvalidError, plural, quote, quote_some
from app.common.schemas import Fault, Notice
from app.engine import Caution
from app.engine.arrays import Ints
from app.engine.values import Oddity
from app.tables.advice import about_strays
from app.tables.table import Places

_WARNING_CODES = {Oddity.MISSING: "missing_not_in_training", Oddity.UNSEEN: "unseen_label"}
_CAUTIONS = (
    "outside_training_range",
    "thin_follow_up",
    "beyond_follow_up",
    "no_survivors",
    "understated_risk",
    "rows_never_out_of_bag",
    "training_rows_reused",
)
_CAUTION_BITS = {code: len(Oddity) + k for k, code in enumerate(_CAUTIONS)}
_CODES = _WARNING_CODES | {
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
    Oddity.MISSING: "It never was in training, so the curve is averaged over this feature.",
    Oddity.UNSEEN: "Without `strict`, the curve is averaged over this feature.",
    Oddity.AMBIGUOUS: "Send the label as text, exactly as the model's `features` list it.",
    Oddity.NO_NUMBER: "Send a plain number, or null or a blank cell for a missing value.",
    Oddity.NO_SCALAR: "Send a single value.",
}


@dataclass
class _Finding:
    count: int = 0
    places: list[int] = field(default_factory=list)  # JSON rows, or lines
    cells: list[str] = field(default_factory=list)  # of the first places
    values: dict[str, None] = field(default_factory=dict)  # the first distinct ones


class Findings:
    def __init__(self, in_file: bool, strict: bool) -> None:
        self._in_file, self._least_refused = in_file, Oddity.UNSEEN if strict else Oddity.AMBIGUOUS
        self._found: dict[tuple[Oddity, str], _Finding] = {}

    def add(self, oddity: Oddity, name: str, places: list[int], cells: list[str]) -> None:
        """`cells` need only be the first of those at `places`."""
        finding = self._found.setdefault((oddity, name), _Finding())
        if finding.places[-1:] == places:  # another spell of the same subject
            return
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
        advice = _ADVICE[oddity]
        if self._in_file and oddity == Oddity.NO_NUMBER:
            advice, _ = about_strays(list(finding.values))
        return f"{quote(name)} is {_STATES[oddity]} in {where}. {advice}"

    def _faults(self, oddity: Oddity, name: str) -> list[Fault]:
        finding = self._found[oddity, name]
        places, rows = self._places(finding)
        return [
            places.fault(f"{quote(cell)} is {_STATES[oddity]}.", name, row)
            for cell, row in zip(finding.cells, rows.tolist(), strict=False)
        ]


def row_notices(cautions: Sequence[Caution], places: Places) -> list[Notice]:
    """The engine's warnings for rows that came from these places."""
    notices = []
    for caution in cautions:
        rows = np.array(caution.rows)
        message = f"{caution.message} This concerns {places.describe(rows)}."
        notices.append(places.notice(caution.code, message, caution.feature, rows))
        if places.lines is None:
            notices[-1].rows = list(caution.rows)
    return notices


def bit_of(code: str) -> int:
    return 1 << _CAUTION_BITS[code]


def row_bits(oddities: Ints, cautions: Sequence[Caution]) -> Ints:
    """[row] the bits of its oddities, and those of the engine's warnings."""
    bits = oddities.astype(np.uint16)
    for caution in cautions:
        bits[list(caution.rows)] |= bit_of(caution.code)
    return bits


def row_codes(bits: int) -> list[str]:
    of_cells = [code for oddity, code in _WARNING_CODES.items() if bits >> oddity & 1]
    return of_cells + [code for code, bit in _CAUTION_BITS.items() if bits >> bit & 1]
