"""Columns whose name is blank or taken."""

import re
from collections import defaultdict
from collections.abc import Sequence

import pyarrow.compute as pc

from app.common.errors import quote, quote_some
from app.common.schemas import Notice
from app.files.source import Source
from app.tables.table import Table

_ROW_NUMBER_NAMES = re.compile(r"Unnamed: 0|\.\.\.1")  # what pandas and readr call a blank name
_NO_FEATURE = "It is no feature unless `features` names it."


def distinct_names(given: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """A name for each column, and what the columns of each repeated name are called."""
    taken, names, called = set(given), [], defaultdict[str, list[str]](list)
    for k, name in enumerate(given):
        own = name
        if not name or name in called:
            own = f"{name}_{len(called[name]) + 1}" if name else f"column_{k + 1}"
            while own in taken:
                own += "_"
        taken.add(own)
        names.append(own)
        called[name].append(own)
    return names, {name: own for name, own in called.items() if name and len(own) > 1}


def repeat_notice(called: list[str]) -> Notice:
    message = (
        f"{len(called)} columns are named {quote(called[0])}. From left to right they are now "
        f"{quote_some(called)}."
    )
    return Notice(code="repeated_name", message=message, column=called[0])


def settle_unnamed(table: Table, source: Source) -> tuple[set[str], list[Notice]]:
    """Remove the unnamed columns that say nothing. Returns those that only name the rows."""
    row_names, warnings = set(source.row_names), []
    for k, (given, name) in enumerate(zip(source.names, list(table.columns), strict=True)):
        if name in source.row_names:
            message = f"The column {quote(name)} is part of a data frame's index. {_NO_FEATURE}"
            warnings.append(Notice(code="unnamed_column", message=message, column=name))
        if len(table.columns) == 1 or (given and (k or not _ROW_NUMBER_NAMES.fullmatch(given))):
            continue
        texts = table.columns[name].texts
        is_unique = k == 0 and len(texts) == table.n_rows
        is_whole = k == 0 and pc.all(pc.ascii_is_decimal(texts)).as_py()
        if len(texts) == 1 and not texts[0].as_py():
            del table.columns[name]
        elif is_unique and is_whole:
            del table.columns[name]
            message = "The first column has no name and holds row numbers. It is left out."
            warnings.append(Notice(code="row_numbers", message=message))
        else:
            message = f"Column {k + 1} has no name, and is called {quote(name)}."
            if is_unique or is_whole or source.row_names:  # the index of joined data frames repeats
                row_names.add(name)
                message += f" {_NO_FEATURE}"
            warnings.append(Notice(code="unnamed_column", message=message, column=name))
    return row_names, warnings
