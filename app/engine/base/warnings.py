"""The engine's warnings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """A reason to doubt a result. docs/trust.md explains each code."""

    code: str
    message: str
    feature: str | None = None
    rows: tuple[int, ...] = ()  # of a prediction, or the values of a partial dependence
