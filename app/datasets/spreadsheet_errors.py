"""Cells such as `#DIV/0!`, which a workbook's reader leaves blank, and a CSV of it spells out."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import quote
from app.common.schemas import Notice
from app.engine.values import SPREADSHEET_ERRORS
from app.tables.table import Table


def blank_errors(table: Table, tokens: Collection[str]) -> tuple[Table, list[Notice]]:
    """An error that is among the missing tokens needs neither a change nor a warning."""
    errors = pa.array(
        [each for each in SPREADSHEET_ERRORS if each not in tokens], pa.large_string()
    )
    columns, warnings = dict(table.columns), []
    for name, column in table.columns.items():
        is_error = pc.is_in(column.texts, value_set=errors)
        if is_error.true_count:
            rows = np.flatnonzero(is_error.take(column.codes))
            cited = table.cite(name, rows)
            message = (
                f"The column {quote(name)} holds a spreadsheet's error in {cited}. "
                "These cells are read as blank. If their values are known, correct the formula."
            )
            warnings.append(table.places.notice("spreadsheet_error", message, name, rows))
            columns[name] = column.rewritten(pc.if_else(is_error, "", column.texts))
    return replace(table, columns=columns), warnings
