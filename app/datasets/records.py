"""JSON rows as a table of text."""

from collections import Counter
from collections.abc import Mapping, Sequence

import pyarrow as pa

from app.common.errors import InvalidError, over_limit, quote
from app.engine.values import as_text, clean
from app.files.limits import check_shape
from app.runtime.settings import Settings
from app.tables.numbers import Decimal
from app.tables.table import Column, Places, Table


def table_of(
    rows: Sequence[Mapping[str, object]], decimal: Decimal | None, settings: Settings
) -> Table:
    keys = list(dict.fromkeys(key for row in rows for key in row))
    if not keys:
        raise InvalidError(
            "no_rows", "`rows` holds no values. Send at least one row.", field="rows"
        )
    check_shape(len(rows), len(keys), settings)
    if len(rows) * len(keys) > settings.max_json_bytes:
        what = f"These rows share few keys, and would fill {len(rows) * len(keys):,} cells"
        raise InvalidError(
            "too_many_cells", over_limit(what, "max_json_bytes", settings.max_json_bytes)
        )
    name, count = Counter(map(clean, keys)).most_common(1)[0]
    if count > 1:
        detail = f"Several keys are {quote(name)}, apart from spaces. Use one spelling."
        raise InvalidError("duplicate_column", detail, column=name)
    if not all(map(clean, keys)):
        raise InvalidError("unnamed_column", "A key is blank. Give every column a name.")
    places = Places(None)

    header = {key: key for key in keys}
    if len(keys) > 1 and header in rows:
        message = f"Row {rows.index(header)} repeats the header. Leave it out."
        fault = places.fault(message, None, rows.index(header))
        raise InvalidError("repeated_header", message, [fault])

    def text(key: str, number: int) -> str:
        cell = rows[number].get(key)
        if not (cell is None or isinstance(cell, str | float | int)):
            message = f"Row {number} holds a list or object in {quote(key)}. Send a single value."
            raise InvalidError("invalid_value", message, [places.fault(message, key, number)])
        return (
            as_text(cell).replace(".", decimal or ".") if isinstance(cell, float) else as_text(cell)
        )

    columns = {
        clean(key): Column.of(pa.array([text(key, k) for k in range(len(rows))], pa.string()))
        for key in keys
    }
    return Table(columns, len(rows), places)
