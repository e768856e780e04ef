"""Numbers and messages as a report prints them."""

import math
import re
from collections.abc import Iterable, Sequence

from markupsafe import Markup, escape

from app.analyses.shared.evaluation_schemas import Comparison
from app.common.schemas import Interval
from app.engine.values import format_rounded

_USUAL_PLACES, _MOST_PLACES = 3, 7
# What stands in quotes is a user's text, in which a backtick marks nothing.
_NAME_IN_API = re.compile(r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`([\w=]+)`""")


def decimals(value: float | None, interval: Interval | None = None, places: int = 0) -> str:
    """With more places where the numbers are small, or where an end would lose its sign."""
    if value is None:
        return "–"
    ends = (
        [] if interval is None else [k for k in (interval.lower, interval.upper) if k is not None]
    )
    places = places or max(places_for([value, *ends]), *(_places(k, 1) for k in [0, *ends]))
    shown = [f"{each:z.{places}f}".replace("-", "−") for each in (value, *ends)]
    return f"{shown[0]}\n({shown[1]} to {shown[2]})" if len(ends) == 2 else shown[0]


def places_for(values: Iterable[float]) -> int:
    """The decimals that give the largest of them two digits."""
    return _places(max(map(abs, values), default=0), 2)


def places_for_shares(shares: Iterable[float]) -> int:
    """A rare event's survival differs from 1 as little as its risk does from 0."""
    return places_for(min(each, abs(1 - each)) for each in shares)


def _places(value: float, digits: int) -> int:
    if abs(value) < 10**-_MOST_PLACES:
        return _USUAL_PLACES
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), _USUAL_PLACES), _MOST_PLACES)


def short(value: float) -> str:
    return re.sub("^-", "−", format_rounded(value))


def quoted(text: str | None) -> str:
    return f"“{text}”" if text else ""


def listed(words: Sequence[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def name_of(other: Comparison) -> str:
    return f"{other.model.name}@{other.model.version}" if other.model else "Cox baseline"


def with_code(message: str) -> Markup:
    """As HTML, with the API's names set as code."""
    html, done = Markup(), 0
    for found in _NAME_IN_API.finditer(message):
        if found[1]:
            html += escape(message[done : found.start()]) + Markup("<code>%s</code>") % found[1]
            done = found.end()
    return html + escape(message[done:])
