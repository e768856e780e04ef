"""The engine's warnings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """A warning: a reason to doubt a result. docs/reference/warnings.md explains each code."""

    code: str
    """A stable name, for programs."""
    message: str
    """The cause and what to do about it, for people."""
    feature: str | None = None
    """The name of the feature concerned."""
    rows: tuple[int, ...] = ()
    """The positions of the rows concerned, or of the values in a partial dependence."""
