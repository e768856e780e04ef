"""The unit of a model's times: comparing two, and naming it in warnings."""

import re
from typing import Any

from app.common.schemas import Notice

_PLURALS = {
    short: f"{word}s"
    for word, others in {
        "second": ("s", "sec"),
        "minute": ("min",),
        "hour": ("h", "hr", "hrs"),
        "day": ("d",),
        "week": ("wk", "wks"),
        "month": ("mo",),
        "year": ("y", "yr", "yrs"),
    }.items()
    for short in (word, f"{word}s", *others)
}
_PLAIN_PLURAL = re.compile(r"(?<=\w{3})(?<![hisxz]e)(?<![su])s$")  # `cycles`, but not `batches`
_NUMBER = r"[0-9]+(?:\.[0-9]+)?(?:e[+-]?[0-9]+)?"
# A warning names its times in one of these ways. What stands in quotes is a user's text.
_TIMES = re.compile(
    r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\"|"""
    rf"(?:\b[Tt]he times? |(?<=time plus ))({_NUMBER}(?:, {_NUMBER})*)"
)


def calendar_unit(unit: str | None) -> str | None:
    """Such as `days` for `Day`. None for any other unit."""
    return _PLURALS.get((unit or "").strip().casefold())


def are_unlike(one: str | None, other: str | None) -> bool:
    """Whether two time units are both known, and differ."""
    if not (one and other):
        return False
    a, b = (calendar_unit(k) or k.strip().casefold().removesuffix("s") for k in (one, other))
    return a != b


def in_unit(message: str, unit: str | None) -> str:
    """So "the time 5" becomes "5 years"."""
    if not unit:
        return message
    return _TIMES.sub(lambda found: counted(found[1], unit) if found[1] else found[0], message)


def counted(count: str, unit: str) -> str:
    return f"{count} {_PLAIN_PLURAL.sub('', unit) if count == '1' else unit}"


def notices_in_unit(notices: list[Notice], unit: str | None) -> list[Notice]:
    if not (unit and notices):
        return notices
    return [each.model_copy(update={"message": in_unit(each.message, unit)}) for each in notices]


def with_warnings_in_unit(answer: dict[str, Any], unit: str | None) -> dict[str, Any]:
    """Of JSON, with those of its `subgroups`."""
    if not unit:
        return answer
    warnings = answer.get("warnings", ())
    changed = {
        "warnings": [k | {"message": in_unit(k["message"], unit)} for k in warnings],
        "subgroups": [with_warnings_in_unit(each, unit) for each in answer.get("subgroups", ())],
    }
    return answer | {name: value for name, value in changed.items() if value}
