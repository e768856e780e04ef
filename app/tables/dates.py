"""Dates as people write them."""

import re
from collections.abc import Iterable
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
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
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


class Reader:
    """For one column, whose cells may come in batches. `settle` decides how all are read."""

    def __init__(self, format: str | None) -> None:
        self._format, self._orders = format, [True, False]

    def settle(self, batches: Iterable[list[str]]) -> bool:
        """Day or month comes first, whichever reads more. True if that leaves a date in doubt."""
        faults, differ = np.zeros(2), False
        for texts in () if self._format else batches:
            both = np.array([seconds(texts, day_first=each) for each in (True, False)])
            faults += np.isnan(both).sum(axis=1)
            differ |= bool((np.abs(both[0] - both[1]) > 0).any())
        if faults[0] != faults[1]:
            self._orders = [bool(faults[0] < faults[1])]
        return differ and len(self._orders) > 1

    def seconds(self, texts: list[str]) -> Floats:
        """NaN for what is no date, or is in doubt. One such as 2024-01-31 is read in any case."""
        first, *other = (seconds(texts, day_first=each) for each in self._orders)
        found = np.where(first == other[0], first, np.nan) if other else first
        if self._format is None:
            return found
        by_format = seconds_by_format(texts, self._format)
        is_iso = np.array([bool(_ISO.match(text)) for text in texts], bool)
        return np.where(np.isnan(by_format) & is_iso, found, by_format)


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
