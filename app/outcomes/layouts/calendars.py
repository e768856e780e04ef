"""Numbers in the role of time that are really dates."""

from app.common.errors import InvalidError, quote
from app.common.schemas import Notice
from app.engine.arrays import Floats
from app.outcomes.rows import Rows

_YEARS = (1900, 2100)


def format_of(times: Floats) -> str | None:
    """As for strptime, if every one of several numbers is a date such as 20240131 or 202401."""
    for format, bounds in (("%Y%m%d", (12, 31)), ("%Y%m", (12,)), ("%Y", ())):
        scale = 100 ** len(bounds)
        if len(times) and _YEARS[0] * scale <= times.min() < times.max() <= _YEARS[1] * scale:
            parts = [times // 100**k % 100 for k in reversed(range(len(bounds)))]
            is_date = all(
                ((k >= 1) & (k <= most)).all() for k, most in zip(parts, bounds, strict=True)
            )
            return format if is_date and not (times % 1).any() else None
    return None


def warn_of_calendar(rows: Rows, times: Floats) -> None:
    """`times` is [kept row]."""
    if (
        isinstance(name := rows.roles.time, str)
        and not rows.roles.entry
        and (format := format_of(times))
    ):
        message = (
            f"{quote(name)} looks like dates, and is read as a length of time. If they are dates, "
            f'every curve is wrong: give `time` as {{"start": column, "end": column}}, with the '
            f"`format` {quote(format)}."
        )
        rows.warnings.append(Notice(code="looks_like_dates", message=message, column=name))


def refuse_calendar(rows: Rows, times: Floats) -> None:
    """For a log, whose steps and ages would be wrong. `times` is [row of the table]."""
    if isinstance(name := rows.roles.time, str) and (format := format_of(times[rows.is_kept])):
        detail = (
            f"{quote(name)} looks like dates, and not like each subject's own time. Give `time` "
            f"with this column as both `start` and `end`, and the `format` {quote(format)}."
        )
        raise InvalidError("unclear_log", detail, column=name, field="time")
