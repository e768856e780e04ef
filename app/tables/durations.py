"""Durations as pandas, Python and ISO 8601 write them."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools
from app.engine.values import format_number
from app.tables.dates import SECONDS_PER_DAY
from app.tables.table import Column, flags

_COUNT = "([0-9]{1,12}(?:[.][0-9]{1,12})?)"
# Each form has a sign, days, hours, minutes and seconds. Months and years have no fixed length.
_WORDS = f"(-?){_COUNT} days?(?:,? [+]?([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT})?"
_ISO = f"(-?)P(?:{_COUNT}D)?(?:T(?:{_COUNT}H)?(?:{_COUNT}M)?(?:{_COUNT}S)?)?"
_CLOCK = f"()()([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT}"  # as Python writes less than a day
_READERS = re.compile(_WORDS), re.compile(_ISO), re.compile(_CLOCK)


def is_duration(texts: pa.Array) -> Bools:
    """A bare clock is one only beside others, as it may be a time of day."""
    has_form = flags(pc.match_substring_regex(texts, f"^(?:{_WORDS}|{_ISO})$"))
    found: Bools = has_form & flags(pc.match_substring_regex(texts, "[0-9]"))
    if found.any():
        found |= flags(pc.match_substring_regex(texts, f"^{_CLOCK}$"))
    return found


def days(text: str) -> float | None:
    for reader in _READERS:
        if (found := reader.fullmatch(text)) and any(found.groups()[1:]):
            sign, (whole, hours, minutes, seconds) = (
                -1 if found[1] else 1,
                (float(part or 0) for part in found.groups()[1:]),
            )
            clock = (3600 * hours + 60 * minutes + seconds) / SECONDS_PER_DAY
            # In "-1 days +23:00:00" the sign is that of the days alone.
            return sign * whole + (sign if reader.pattern == _ISO else 1) * clock
    return None


def in_days(column: Column, decimal: str = ".") -> pa.Array:
    """The column's texts, with each duration as a number."""
    found = is_duration(column.texts) | flags(pc.match_substring_regex(column.texts, f"^{_CLOCK}$"))
    texts = np.array(column.texts.to_pylist(), object)
    texts[found] = [format_number(days(text) or 0).replace(".", decimal) for text in texts[found]]
    return pa.array(texts, pa.large_string())
