"""Dates as people write them."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats
from app.tables.table import flags

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*[.]?"
_YEAR, _SMALL = "[0-9]{4}|[0-9]{2}", "[0-9]{1,2}"
_CLOCK = (
    f"(?:[t :]+({_SMALL}):([0-9]{{2}})(?::([0-9]{{2}}(?:[.,][0-9]+)?))? ?([ap]m)?"
    " ?(z|utc|gmt|[-+][0-9]{2}(?::?[0-9]{2})?)?)?"
)
# Each form with the order of its three parts. "??" is day and month, in an order yet unknown.
_FORMS = (
    ("ymd", f"([0-9]{{4}})[-/.]({_SMALL})[-/.]({_SMALL})"),
    ("??y", f"({_SMALL})[-/.]({_SMALL})[-/.]({_YEAR})"),
    ("dmy", f"({_SMALL})[-/. ]*({_MONTH})[-/, ]*({_YEAR})"),
    ("mdy", f"({_MONTH})[- ]+({_SMALL})[-, ]+({_YEAR})"),
)
_ANY_DATE = f"^(?:{'|'.join(form for _, form in _FORMS)}){_CLOCK}$"
_READERS = [(order, re.compile(form + _CLOCK, re.IGNORECASE)) for order, form in _FORMS]
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_CENTURY_PIVOT = 69  # as in strptime: 68 is 2068, and 69 is 1969


def looks_like_date(texts: pa.Array) -> Bools:
    return flags(pc.match_substring_regex(texts, _ANY_DATE, ignore_case=True))


def seconds(texts: list[str], *, day_first: bool) -> Floats:
    """Seconds since 1970, or NaN for what is no date. A time with no zone counts as UTC."""
    return np.array([_read(text, "dm" if day_first else "md") for text in texts], np.float64)


def seconds_by_format(texts: list[str], format: str) -> Floats:
    values = np.full(len(texts), np.nan)
    for k, text in enumerate(texts):
        with suppress(ValueError, OverflowError, re.error):
            values[k] = _since_epoch(datetime.strptime(text, format))
    return values


def _since_epoch(moment: datetime) -> float:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=UTC)) - _EPOCH).total_seconds()


def _read(text: str, day_and_month: str) -> float:
    for order, reader in _READERS:
        if match := reader.fullmatch(text):
            parts = dict(zip(order.replace("??", day_and_month), match.groups(), strict=False))
            with suppress(ValueError, OverflowError):
                return _since_epoch(_moment(parts, *match.groups()[3:]))
    return np.nan


def _moment(parts: dict[str, str], *clock: str | None) -> datetime:
    hour, minute, second, half_day, zone = clock
    year, month = int(parts["y"]), parts["m"]
    if len(parts["y"]) == 2:
        year += 2000 if year < _CENTURY_PIVOT else 1900
    hours = int(hour or 0)
    if half_day:
        hours = hours % 12 + 12 * (half_day.lower() == "pm")
    offset = timedelta()
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "").ljust(4, "0")
        offset = int(zone[0] + "1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    start = datetime(
        year, number, int(parts["d"]), hours, int(minute or 0), tzinfo=timezone(offset)
    )
    return start + timedelta(seconds=float((second or "0").replace(",", ".")))
