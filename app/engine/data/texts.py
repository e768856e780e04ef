"""How people write numbers, durations and missing values.

The patterns keep to the syntax that Python's `re` and Arrow's RE2 share.
"""

import math
import re
from collections.abc import Iterable

DEFAULT_MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", ".", "NaN", "nan", "NULL", "null", "\\N")
SECONDS_PER_DAY = 86_400
SPACERS, MINUS = " '\u00a0\u202f\u2009\u2019", "\u2212"

_MOST_DECIMALS = 38  # to which warehouses pad a number


def number_pattern(mark: str) -> str:
    """With this decimal mark."""
    other = "," if mark == "." else "."
    grouped = f"[1-9][0-9]{{0,2}}(?:[{other}{SPACERS}][0-9]{{3}})+"
    in_lakhs = "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    digits = f"(?:[0-9]+|{grouped}{in_lakhs})(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return f"^[-+{MINUS}]?(?:{digits})(?:[eE][-+]?[0-9]+)?$"


TWO_READINGS = f"^[-+{MINUS}]?[1-9][0-9]{{0,2}}[.,][0-9]{{3}}$"
_ONE_NUMBER, _IN_DOUBT = re.compile(number_pattern(".")), re.compile(TWO_READINGS)
_TO_PLAIN = str.maketrans(MINUS, "-", f",{SPACERS}")

_COUNT = "([0-9]{1,12}(?:[.][0-9]{1,12})?)"
# Each form has a sign, days, hours, minutes and seconds. Months and years have no fixed length.
DURATION_WORDS = f"(-?){_COUNT} days?(?:,? [+]?([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT})?"
DURATION_ISO = f"(-?)P(?:{_COUNT}D)?(?:T(?:{_COUNT}H)?(?:{_COUNT}M)?(?:{_COUNT}S)?)?"
DURATION_CLOCK = f"()()([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT}"  # as Python writes less than a day
_READERS = re.compile(DURATION_WORDS), re.compile(DURATION_ISO), re.compile(DURATION_CLOCK)


def parse_one(text: str) -> float | None:
    """A finite number with a decimal point. A lone `1,234` could be either, and is none."""
    if not _ONE_NUMBER.fullmatch(text) or ("," in text and _IN_DOUBT.fullmatch(text)):
        return None
    value = float(text.translate(_TO_PLAIN))
    return value if math.isfinite(value) else None


def days(text: str) -> float | None:
    for reader in _READERS:
        if (found := reader.fullmatch(text)) and any(found.groups()[1:]):
            sign, (whole, hours, minutes, seconds) = (
                -1 if found[1] else 1,
                (float(part or 0) for part in found.groups()[1:]),
            )
            clock = (3600 * hours + 60 * minutes + seconds) / SECONDS_PER_DAY
            # In "-1 days +23:00:00" the sign is that of the days alone.
            return sign * whole + (sign if reader.pattern == DURATION_ISO else 1) * clock
    return None


def spellings(missing: Iterable[str]) -> list[str]:
    """Every text that is missing: the blank, the tokens, and `-99.0` where `-99` is one."""
    texts = ["", *missing]
    for token in texts.copy():
        # Three digits after a comma might be thousands.
        if found := re.fullmatch("(-?[0-9]+)(?:(?:[.]|,(?![0-9]{3}$))([0-9]+))?", token):
            whole, fraction = found[1], (found[2] or "").rstrip("0")
            sizes = range(len(fraction), _MOST_DECIMALS + 1)
            texts += [f"{whole}.{fraction.ljust(size, '0')}".rstrip(".") for size in sizes]
    return texts
