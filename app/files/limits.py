"""The limits on a table's size."""

from app.common.errors import InvalidError, TooLargeError, over_limit
from app.runtime.settings import Settings


def check_shape(n_rows: int, n_columns: int, settings: Settings) -> None:
    if n_columns > settings.max_columns:
        what = f"The table has {n_columns:,} columns"
        raise InvalidError(
            "too_many_columns", over_limit(what, "max_columns", settings.max_columns)
        )
    if n_rows > settings.max_rows:
        what = f"The table has at least {n_rows:,} rows"
        raise InvalidError("too_many_rows", over_limit(what, "max_rows", settings.max_rows))


def check_unpacked(size: int, settings: Settings) -> None:
    if size > settings.max_unpacked_bytes:
        what = f"The file unpacks to at least {size:,} bytes"
        detail = over_limit(what, "max_unpacked_bytes", settings.max_unpacked_bytes)
        raise TooLargeError("unpacked_too_large", detail)
