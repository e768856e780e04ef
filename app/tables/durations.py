"""Durations as pandas, Python and ISO 8601 write them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools
from app.engine.values import DURATION_CLOCK, DURATION_ISO, DURATION_WORDS, days, format_number
from app.tables.table import Column, flags


def is_duration(texts: pa.Array) -> Bools:
    """A bare clock is one only beside others, as it may be a time of day."""
    has_form = flags(pc.match_substring_regex(texts, f"^(?:{DURATION_WORDS}|{DURATION_ISO})$"))
    found: Bools = has_form & flags(pc.match_substring_regex(texts, "[0-9]"))
    if found.any():
        found |= flags(pc.match_substring_regex(texts, f"^{DURATION_CLOCK}$"))
    return found


def in_days(column: Column, decimal: str = ".") -> pa.Array:
    """The column's texts, with each duration as a number."""
    found = is_duration(column.texts) | flags(
        pc.match_substring_regex(column.texts, f"^{DURATION_CLOCK}$")
    )
    texts = np.array(column.texts.to_pylist(), object)
    texts[found] = [format_number(days(text) or 0).replace(".", decimal) for text in texts[found]]
    return pa.array(texts, pa.large_string())
