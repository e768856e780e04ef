"""Dates as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools, Floats
from app.tables.table import flags

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*[.]?"
_YEAR, _SMALL = "[0-9]{4}|[0-9]{2}", "[0-9]{1,2}"
_FULL_YEAR = "(?:19|2[01])[0-9]{2}"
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
    # A month stands for its first day.
    ("ymd", f"({_FULL_YEAR})[-/m](0[1-9]|1[0-2])()"),
    ("myd", f"({_MONTH}|0[1-9]/|1[0-2]/)[- ]?({_FULL_YEAR})()"),
)
_ANY_DATE = f"^(?:{'|'.join(form for _, form in _FORMS)}){_CLOCK}$"
_READERS = [(order, re.compile(form + _CLOCK, re.IGNORECASE)) for order, form in _FORMS]
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_MAY_SWAP = re.compile(f"{_SMALL}[-/.]{_SMALL}[-/.]")
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_YEAR = 1969  # that two digits mean by default, as in strptime


def looks_like_date(texts: pa.Array) -> Bools:
    return flags(pc.match_substring_regex(texts, _ANY_DATE, ignore_case=True))


class Moments(NamedTuple):
    """Arrays are [text], and NaN where it is no date."""

    utc: Floats  # seconds since 1970
    offset: Floats  # of its zone, in seconds
    has_short_year: Bools


class Reader:
    """For columns that are written alike, and may come in batches. `settle` hears them first."""

    def __init__(self, format: str | None, first_year: int | None, day_first: bool | None) -> None:
        """`day_first` holds where the dates themselves do not tell."""
        self._format, self._first_year, self.day_first = format, first_year or FIRST_YEAR, day_first

    def settle(self, batches: Iterable[list[str]]) -> bool:
        """Day or month comes first, whichever reads more. True if that leaves a date in doubt."""
        faults, differ = np.zeros(2), False
        for texts in () if self._format else batches:
            numeric = list(filter(_MAY_SWAP.match, texts))
            both = np.array([self._by_forms(numeric, order).utc for order in ("dm", "md")])
            faults += np.isnan(both).sum(axis=1)
            differ |= bool((np.abs(both[0] - both[1]) > 0).any())
        if faults[0] != faults[1]:
            self.day_first = bool(faults[0] < faults[1])
        elif faults[0] and self.day_first is None:  # some cell is wrong either way
            self.day_first = True
        return differ and self.day_first is None

    def read(self, texts: list[str]) -> Moments:
        """A date that is in doubt is NaN. One such as 2024-01-31 is read whatever the format."""
        if self._format is not None:
            return _moments(map(self._by_format, texts))
        found = self._by_forms(texts, "md" if self.day_first is False else "dm")
        if self.day_first is None and (
            doubtful := [k for k, t in enumerate(texts) if _MAY_SWAP.match(t)]
        ):
            other = self._by_forms([texts[k] for k in doubtful], "md").utc
            found.utc[doubtful] = np.where(found.utc[doubtful] == other, other, np.nan)
        return found

    def _by_forms(self, texts: list[str], day_and_month: str) -> Moments:
        return _moments(self._by_form(text, day_and_month) for text in texts)

    def _by_form(self, text: str, day_and_month: str) -> tuple[datetime, bool] | None:
        for order, reader in _READERS:
            if match := reader.fullmatch(text):
                parts = dict(zip(order.replace("??", day_and_month), match.groups(), strict=False))
                if is_short := len(parts["y"]) == 2:
                    parts["y"] = str(self._full_year(int(parts["y"])))
                with suppress(ValueError, OverflowError):
                    return _moment(parts, *match.groups()[3:]), is_short
        return None

    def _by_format(self, text: str) -> tuple[datetime, bool] | None:
        with suppress(ValueError, OverflowError, re.error):
            moment = datetime.strptime(text, self._format or "")
            is_short = "%y" in (self._format or "")
            return moment.replace(self._full_year(moment.year)) if is_short else moment, is_short
        return self._by_form(text, "dm") if _ISO.match(text) else None

    def _full_year(self, year: int) -> int:
        return self._first_year + (year - self._first_year) % 100


def _moments(found: Iterable[tuple[datetime, bool] | None]) -> Moments:
    def numbers(moment: datetime, is_short: bool) -> tuple[float, float, bool]:
        zoned = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        offset = zoned.utcoffset() or timedelta()
        return (zoned - _EPOCH).total_seconds(), offset.total_seconds(), is_short

    table = np.array([numbers(*each) if each else (np.nan, np.nan, 0) for each in found], float)
    utc, offset, is_short = table.reshape(-1, 3).T
    return Moments(utc, offset, is_short > 0)


def _moment(parts: dict[str, str], *clock: str | None) -> datetime:
    hour, minute, second, half_day, zone = clock
    month, hours = parts["m"].removesuffix("/"), int(hour or 0)
    if half_day:
        hours = hours % 12 + 12 * (half_day.lower() == "pm")
    offset = timedelta()
    if zone and zone[0] in "+-":
        digits = zone[1:].replace(":", "").ljust(4, "0")
        offset = int(zone[0] + "1") * timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
    day = int(parts["y"]), number, int(parts["d"] or 1)
    start = datetime(*day, hours, int(minute or 0), tzinfo=timezone(offset))
    return start + timedelta(seconds=float((second or "0").replace(",", ".")))
