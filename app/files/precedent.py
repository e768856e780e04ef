"""How a model's training file was read, as a guide to the next file."""

import hashlib
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

import orjson

from app.common.errors import InvalidError, plural, quote
from app.common.schemas import Notice
from app.engine.values import clean, is_same_unit
from app.files.schemas import Detected


@dataclass(frozen=True)
class Precedent:
    """It only settles doubts: what the file shows, or an option says, comes first."""

    detected: Detected = field(default_factory=lambda: Detected(format="records"))
    names: Collection[str] = ()  # of the columns that the model needs
    numeric: Collection[str] = ()  # those of them that it reads as numbers

    def took_as_stored(self, name: str, program: str | None) -> bool:
        """Whether a file of this kind gave the model plain numbers, whatever their date format."""
        trained = self.detected
        is_alike = (trained.format, trained.program) == ("parquet", program)
        return (
            is_alike and name in self.numeric and name not in {*trained.durations, *trained.units}
        )

    def is_named_by(self, cells: Iterable[str]) -> bool:
        """Whether this row has most of the names."""
        found = {cell.casefold() for cell in cells}
        return 2 * sum(name.casefold() in found for name in self.names) > len(self.names)

    def check_layout(
        self, other: Detected, names: Collection[str], used: Collection[str]
    ) -> list[Notice]:
        """A column that is known by its place needs the file to be laid out as in training."""
        trained = self.detected
        self._check_units(other, used)
        for name, called in other.repeated_names.items():
            if set(called).intersection(used) and trained.repeated_names.get(name) != called:
                detail = (
                    f"{len(called)} columns are named {quote(name)}, unlike in training, and the "
                    "model needs one of them. Give each its own name."
                )
                raise InvalidError("duplicate_column", detail, column=name, line=other.header_line)
        if other.header_line == trained.header_line == 0 and other.n_columns != trained.n_columns:
            detail = (
                f"The file has no header, and {plural(other.n_columns or 0, 'column')} where the "
                f"training file had {trained.n_columns}, so they cannot be matched by their place. "
                "Keep every column, or add a line with the names in the model's `features`."
            )
            raise InvalidError("no_header", detail, field="header_line")
        message = "In training several columns had this name. Check that this is the first of them."
        return [
            Notice(code="repeated_name", message=f"{quote(name)}: {message}", column=name)
            for name, called in trained.repeated_names.items()
            if name in used and not set(called) <= set(names)
        ]

    def _check_units(self, other: Detected, used: Collection[str]) -> None:
        """Also of the columns that are no features, such as the time."""
        own, usual = (dict.fromkeys(d.durations, "days") | d.units for d in (other, self.detected))
        for name in (each for each in own if each in used):
            if (
                other.program
                and name in other.durations
                and self.took_as_stored(name, other.program)
            ):
                was = "plain numbers"
            elif name in usual and not is_same_unit(own[name], usual[name]):
                was = quote(usual[name])
            else:
                continue
            detail = (
                f"The column {quote(name)} is in {quote(own[name])}, and was in {was} in training. "
                "Convert its values."
            )
            raise InvalidError("other_unit", detail, column=name)


def digest(cells: Iterable[str]) -> str:
    return hashlib.sha256(orjson.dumps(list(filter(None, map(clean, cells))))).hexdigest()[:16]
