"""What a value means, for the service to read cells by."""

from .data.cells import CellReader, CellWarning, conventions_of
from .data.features import Conventions
from .data.labels import (
    SPACES,
    UNSEEN,
    Labels,
    as_text,
    clean,
    format_number,
    in_label_order,
    value_of,
)
from .data.texts import (
    DEFAULT_MISSING,
    DURATION_CLOCK,
    DURATION_ISO,
    DURATION_WORDS,
    MINUS,
    SECONDS_PER_DAY,
    SPACERS,
    TWO_READINGS,
    days,
    number_pattern,
    parse_one,
    spellings,
)

__all__ = [
    "DEFAULT_MISSING",
    "DURATION_CLOCK",
    "DURATION_ISO",
    "DURATION_WORDS",
    "MINUS",
    "SECONDS_PER_DAY",
    "SPACERS",
    "SPACES",
    "TWO_READINGS",
    "UNSEEN",
    "CellReader",
    "CellWarning",
    "Conventions",
    "Labels",
    "as_text",
    "clean",
    "conventions_of",
    "days",
    "format_number",
    "in_label_order",
    "number_pattern",
    "parse_one",
    "spellings",
    "value_of",
]
