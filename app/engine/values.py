"""What a value means, for the service to read cells by."""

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

__all__ = [
    "SPACES",
    "UNSEEN",
    "Labels",
    "as_text",
    "clean",
    "format_number",
    "in_label_order",
    "value_of",
]
