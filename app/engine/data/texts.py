"""How people write numbers, units, durations and missing values.

The patterns keep to the syntax that Python's `re` and Arrow's RE2 share.
"""

import math
import re
from collections.abc import Iterable

DEFAULT_MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", ".", "NaN", "nan", "NULL", "null", "\\N")
SPREADSHEET_ERRORS = (  # of Excel in English, German, French and Spanish, and of Google Sheets
    *("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#WERT!", "#BEZUG!", "#ZAHL!", "#NV", "#VALEUR!", "#NOM?", "#NOMBRE!"),
    *("#¡DIV/0!", "#¡VALOR!", "#¡REF!", "#¿NOMBRE?", "#¡NUM!", "#N/D"),
)
SECONDS_PER_DAY = 86_400
FULL_WIDTH_DIGIT = "[\uff10-\uff19]"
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

_TO_POINT = str.maketrans(",.", ".,")
_TO_NARROW = {ord(each) + 0xFEE0: each for each in "0123456789.,+-%$"} | {0xFFE5: "¥"}

_CURRENCY = "[A-Z]{0,2}[$]|[€£¥₹₩₽₺₪₱฿]|USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD"
_WITH_UNIT = re.compile(  # for Python alone
    rf"(?P<owed>[(])?(?P<sign>[-+{MINUS}]?)(?:(?P<before>{_CURRENCY})\s?)?"
    rf"(?P<number>[-+{MINUS}]?[.,]?[0-9](?:[0-9.,{SPACERS}]*[0-9])?(?:[eE][-+]?[0-9]+)?)"
    rf"(?:\s?(?P<after>(?:{_CURRENCY}|[%‰°℃/]|[^\W\d_])[\w/%°^]{{0,15}}))?(?(owed)[)])"
)

_COUNT = "([0-9]{1,12}(?:[.][0-9]{1,12})?)"
# Each form has a sign, days, hours, minutes and seconds. Months and years have no fixed length.
DURATION_WORDS = f"(-?){_COUNT} days?(?:,? [+]?([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT})?"
DURATION_ISO = f"(-?)P(?:{_COUNT}D)?(?:T(?:{_COUNT}H)?(?:{_COUNT}M)?(?:{_COUNT}S)?)?"
DURATION_CLOCK = f"()()([0-9]{{1,2}}):([0-9]{{2}}):{_COUNT}"  # as Python writes less than a day
_READERS = re.compile(DURATION_WORDS), re.compile(DURATION_ISO), re.compile(DURATION_CLOCK)


def in_narrow_digits(text: str) -> str:
    """Full-width digits and the marks of a number, as their ASCII forms."""
    return text if text.isascii() else text.translate(_TO_NARROW)


def parse_one(text: str) -> float | None:
    """A finite number with a decimal point. A lone `1,234` could be either, and is none."""
    text = in_narrow_digits(text)
    return None if "," in text and _IN_DOUBT.fullmatch(text) else parse_with_mark(text, ".")


def parse_with_mark(text: str, mark: str) -> float | None:
    """A finite number whose decimal mark is known."""
    text = text if mark == "." else text.translate(_TO_POINT)
    if not _ONE_NUMBER.fullmatch(text):
        return None
    value = float(text.translate(_TO_PLAIN))
    return value if math.isfinite(value) else None


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of `13.5%`, `-$5,000` or `12 kg`. Any other text has a blank unit.

    Brackets mean a negative amount, as in accounts.
    """
    found = _WITH_UNIT.fullmatch(in_narrow_digits(text))
    if not (found and (unit := (found["before"] or "") + (found["after"] or ""))):
        return text, ""
    if found["owed"] and found["after"] and not re.fullmatch(_CURRENCY, unit):
        return text, ""  # (5%) may be a loss, or a share in brackets
    return "-" * bool(found["owed"]) + found["sign"] + found["number"], unit


def is_same_unit(a: str, b: str) -> bool:
    """`year` and `years` are, but `m` and `ms` are not, nor `mg` and `Mg`."""
    short, long = sorted((a, b), key=len)
    return a == b or (len(short) > 1 and short.isalpha() and long == f"{short}s")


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
