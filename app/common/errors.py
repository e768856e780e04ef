"""The named errors that services raise. `app.http.problems` maps them to HTTP."""

from collections.abc import Iterable, Sequence
from itertools import islice

from app.common.schemas import Fault

QUOTED = 5  # how many offending values a message shows
_LONGEST_QUOTE = 60


class ServiceError(Exception):
    """`detail` names the cause and the cure. `code` is stable, and has an entry in `app.codes`."""

    def __init__(self, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail, faults)
        self.code, self.detail, self.faults = code, detail, list(faults)


class InvalidError(ServiceError):
    def __init__(
        self,
        code: str,
        detail: str,
        faults: Sequence[Fault] = (),
        *,
        column: str | None = None,
        line: int | None = None,
        field: str | None = None,
    ) -> None:
        whole = Fault(message=detail, column=column, line=line, field=field)
        super().__init__(code, detail, faults or [whole])


class NotFoundError(ServiceError):
    pass


class ConflictError(ServiceError):
    pass


class PreconditionError(ServiceError):
    pass


class TooLargeError(ServiceError):
    pass


class UnsupportedError(ServiceError):
    pass


class GoneError(ServiceError):
    """The client has disconnected."""


class BusyError(ServiceError):
    pass


class UnauthorizedError(ServiceError):
    pass


class ForbiddenError(ServiceError):
    pass


class UnavailableError(ServiceError):
    pass


def over_limit(what: str, setting: str, limit: float, cure: str = "") -> str:
    """The detail for a limit that was passed."""
    return f"{what}, and the limit is {limit:,.0f} (RSF_{setting.upper()}). {cure}".strip()


def quote(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…")


def quote_some(values: Iterable[object], most: int = QUOTED) -> str:
    first = list(islice(values, most + 1))
    return ", ".join([*map(quote, first[:most]), *["…"] * (len(first) > most)])


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
