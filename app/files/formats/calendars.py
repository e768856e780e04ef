"""Dates and durations that a file stores as counts, such as the months since January 1960."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Array, Floats, Ints
from app.engine.values import SECONDS_PER_DAY

_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")
_MOST_YEARS = 20_000  # beyond any date, and within what numpy can count in microseconds
_YEAR = 365.25
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_WEEKDAYS = ("SUN", "MON", "TUE", "WED", "THU", "FRI", "SAT")
_AFTER_LEAP_SECONDS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    "M8[us]",
)


@dataclass(frozen=True)
class Duration:
    per_day: float


@dataclass(frozen=True)
class Calendar:
    per_day: float  # counts, roughly
    moments: Callable[[Floats], Array]  # as datetime64, in days unless there is a time of day

    def texts(self, counts: Floats) -> pa.Array:
        """In ISO 8601. Null where a count is NaN, or lies outside the years 1 to 9999."""
        is_near = np.abs(counts) < _MOST_YEARS * _YEAR * self.per_day
        moments = self.moments(np.where(is_near, counts, 0))
        days = moments.astype("M8[D]")
        is_date = is_near & (days >= _FIRST_DAY) & (days <= _LAST_DAY)
        texts = pa.array(np.datetime_as_string(moments), pa.string(), mask=~is_date)
        return pc.replace_substring_regex(pc.replace_substring(texts, "T", " "), "[.]0+$", "")


def _whole(counts: Floats) -> Ints:
    whole: Ints = np.floor(counts).astype(np.int64)
    return whole


def _days(origin: str, per_day: int = 1) -> Calendar:
    return Calendar(per_day, lambda counts: np.datetime64(origin, "D") + _whole(counts / per_day))


def _times(origin: str, per_second: float) -> Calendar:
    def moments(counts: Floats) -> Array:
        seconds, rest = np.divmod(np.round(counts / per_second, 6), 1)
        micros = _whole(seconds) * 10**6 + _whole(rest * 1e6 + 0.5)
        found: Array = np.datetime64(origin, "us") + micros
        return found

    return Calendar(per_second * SECONDS_PER_DAY, moments)


def _months(origin: np.datetime64, length: int) -> Calendar:
    """Each period is its first day."""
    return Calendar(
        12 / length / _YEAR, lambda counts: (origin + length * _whole(counts)).astype("M8[D]")
    )


def _stata_weeks(counts: Floats) -> Array:
    """Every year has 52, and its first begins on 1 January."""
    years, weeks = np.divmod(_whole(counts), 52)
    days: Array = (np.datetime64("1960") + years).astype("M8[D]") + 7 * weeks
    return days


def _without_leap_seconds(counts: Floats) -> Array:
    moments, second = _STATA_TIMES.moments(counts), np.timedelta64(1, "s")
    ends = np.sort(_AFTER_LEAP_SECONDS) + second * np.arange(1, len(_AFTER_LEAP_SECONDS) + 1)
    found: Array = moments - second * np.searchsorted(ends, moments, "right")
    return found


def _business_days(counts: Floats) -> Array:
    days: Array = np.busday_offset(np.array(["1970-01-01"], "M8[D]"), _whole(counts))
    return days


_STATA_TIMES, _JANUARY_1960 = _times("1960-01-01", 1000), np.datetime64("1960-01")
# The first pattern that matches a display format decides. Stata's %ty is a year, and stays one.
_FORMATS: dict[str, dict[str, Calendar | Duration]] = {
    "Stata": {
        "%-?t[cC](?:[Hh]{2}|MM|mm|SS|ss?|[AaPp][.]?[Mm]|[.:_])+": Duration(1000 * SECONDS_PER_DAY),
        "%-?tc.*": _STATA_TIMES,
        "%-?tC.*": Calendar(_STATA_TIMES.per_day, _without_leap_seconds),
        "%-?t?d.*": _days("1960-01-01"),
        "%-?tw.*": Calendar(1 / 7, _stata_weeks),
        "%-?tm.*": _months(_JANUARY_1960, 1),
        "%-?tq.*": _months(_JANUARY_1960, 3),
        "%-?th.*": _months(_JANUARY_1960, 6),
    },
    "SPSS": {
        "[DM]?TIME": Duration(SECONDS_PER_DAY),
        "DATETIME|YMDHMS": _times("1582-10-14", 1),
        "[AEJS]?DATE|QYR|MOYR|WKYR": _days("1582-10-14", SECONDS_PER_DAY),
    },
    "SAS": {
        "TIME(?:AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM(?:E|AP)|(?:[BE]|IS)8601(?:T[MXZ]|LZ)": Duration(
            SECONDS_PER_DAY
        ),
        "DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM[A-Z]*|EURDFDT"
        "|(?:[BE]|IS)8601(?:D[NTXZ]|LX)": _times("1960-01-01", 1),
        "(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|DATE|DAY|DOWNAME|JULDAY|JULIAN|MONNAME"
        "|MONTH|MONYY|YYMON|QTRR?|YEAR|WEEK(?:DAY|[UVW])|(?:WEEK|WORD)DAT[EX]|NLDATE[A-Z]*|MINGUO"
        "|NENGO|EURDF(?:D[DEN]|DWN|M[NY]|W[DK]X)|(?:[BE]|IS)8601DA": _days("1960-01-01"),
    },
}
_PER_SECOND = {  # by the names of pandas 2.2, and by the earlier ones
    **{"h": 1 / 3600, "min": 1 / 60, "s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9},
    **{"H": 1 / 3600, "T": 1 / 60, "S": 1, "L": 1e3, "U": 1e6, "N": 1e9},
}


def of_format(program: str, display: str) -> Calendar | Duration | None:
    """What a number with this display format counts, if it counts time."""
    name = display if program == "Stata" else display.upper().rstrip("0123456789.")
    return next((each for key, each in _FORMATS[program].items() if re.fullmatch(key, name)), None)


def of_period(frequency: str) -> Calendar | None:
    """For a pandas Period, such as `M`, or `Q-MAR` in a year that ends with March."""
    unit, _, end = frequency.lstrip("0123456789").partition("-")
    if length := {"M": 1, "Q": 3, "Y": 12, "A": 12}.get(unit.removesuffix("E")):
        early = 11 - _MONTHS.index(end or "DEC")
        return _months(np.datetime64("1970-01") - early, length)
    if unit == "W":
        first = np.datetime64("1969-12-22") + _WEEKDAYS.index(end or "SUN")
        return Calendar(1 / 7, lambda counts: first + 7 * _whole(counts))
    if unit in _PER_SECOND:
        return _times("1970-01-01", _PER_SECOND[unit])
    return {"D": _days("1970-01-01"), "B": Calendar(5 / 7, _business_days)}.get(unit)
