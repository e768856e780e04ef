"""How a study came by its rows: their counts, weights and groups."""

import numpy as np

from app.common.errors import InvalidError, over_limit, quote
from app.common.schemas import Notice
from app.engine.arrays import Bools, Floats, Ints
from app.outcomes.roles import columns_with_roles
from app.outcomes.rows import Rows
from app.runtime.settings import Settings

_COUNT_NAMES = ("count", "counts", "n", "freq", "frequency", "qty", "quantity", "units")


def read_counts(rows: Rows, settings: Settings) -> Floats | None:
    """[row of the table] A row of count 0 is left out, as if it were not there."""
    if not (name := rows.roles.count_column):
        return None
    code, field = "invalid_count", "count_column"
    count = _amounts(rows, name, code, "count")
    cure = "For shares of a population, use `weight_column`."
    rows.refuse(code, name, count % 1 > 0, "not a whole number", cure, field)
    if not count.any():
        raise InvalidError(code, f"Every count in {quote(name)} is 0.", column=name, field=field)
    if (total := sum(count.tolist())) > settings.max_rows:
        what = f"The counts in {quote(name)} add up to {total:,.0f} rows"
        detail = over_limit(what, "max_rows", settings.max_rows)
        raise InvalidError("too_many_rows", detail, column=name, field=field)
    rows.is_kept &= count > 0
    return count


def read_weights(rows: Rows, event: Bools) -> Floats | None:
    """[kept row]"""
    if not (name := rows.roles.weight_column):
        return None
    weight = _amounts(rows, name, "invalid_weight", "weight")[rows.is_kept]
    if not weight[event].any():
        detail = f"Every event has weight 0 in {quote(name)}, so no tree can draw one."
        raise InvalidError("invalid_weight", detail, column=name, field="weight_column")
    if name.lower() in _COUNT_NAMES and not (weight % 1).any():
        message = (
            f"{quote(name)} looks like counts. If a row stands for so many subjects, give it "
            "as `count_column`: as a weight it adds no rows, and the trees stay too small."
        )
        rows.warnings.append(Notice(code="weights_look_like_counts", message=message, column=name))
    return weight


def read_groups(rows: Rows) -> tuple[Ints | None, str | None]:
    """[kept row] and their column."""
    roles = rows.roles
    if not (name := roles.group_column or roles.id_column):
        return None, None
    group = numbered(rows, name)
    return (group, name) if roles.group_column or np.bincount(group).max() > 1 else (None, None)


def warn_of_undeclared(rows: Rows) -> None:
    """Columns whose names say that a row is not one subject."""
    taken = columns_with_roles(rows.roles)
    for column in rows.summaries:
        name, is_varied = column["name"], column["n_distinct"] > 1
        if name.upper() == "PARAMCD" and is_varied:
            message = (
                f"{quote(name)} has several values. In a CDISC file each is an endpoint of its "
                "own, and this model pools them. Upload the rows of one."
            )
            rows.warnings.append(Notice(code="several_endpoints", message=message, column=name))
        is_count = name.lower() in ("count", "counts", "freq") and column["kind"] == "numeric"
        if is_count and is_varied and name not in taken and not rows.roles.count_column:
            message = f"If a row stands for {quote(name)} subjects, give that as `count_column`."
            rows.warnings.append(Notice(code="looks_like_counts", message=message, column=name))


def numbered(rows: Rows, name: str) -> Ints:
    """[kept row] equal where their cells are. A row with a blank has a number of its own."""
    column = rows.table.columns[name].keep(rows.is_kept)
    own = column.n_texts + np.arange(len(column.codes))
    return np.where(column.is_among(rows.tokens).take(column.codes), own, column.codes)


def _amounts(rows: Rows, name: str, code: str, noun: str) -> Floats:
    values, cure = rows.numbers(name), f"Give every row a {noun} of 0 or more."
    for is_bad, what in ((np.isnan(values), "not a finite number"), (values < 0, "negative")):
        rows.refuse(code, name, is_bad, what, cure, f"{noun}_column")
    return values
