"""A file of SAS, SPSS or Stata as CSV."""

import csv
import json
import math
import resource
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pyreadstat


def cell_text(cell: object, is_single: bool, decimal: str) -> str:
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    digits = str(np.float32(cell)) if is_single else repr(cell)
    return "" if math.isnan(cell) else digits.removesuffix(".0").replace(".", decimal)


def column_texts(
    cells: list[Any],
    labels: dict[Any, str],
    is_single: bool,
    as_labels: bool | None,
    request: dict[str, Any],
) -> tuple[list[str], dict[str, str] | None]:
    """By their labels, by default if most values have one. Otherwise also returns those
    that have."""
    texts = {cell: cell_text(cell, is_single, request["decimal"]) for cell in set(cells)}
    present = [cell for cell, text in texts.items() if text and text not in request["missing"]]
    used = {cell: labels[cell] for cell in sorted(present) if labels.get(cell)}
    if not (2 * len(used) > len(present) if as_labels is None else as_labels):
        return [texts[cell] for cell in cells], {texts[cell]: used[cell] for cell in used}
    are_distinct = len(set(labels.values())) == len(labels)
    texts |= {
        cell: each if are_distinct else f"{texts[cell]}: {each}" for cell, each in used.items()
    }
    return [texts[cell] for cell in cells], None


def convert(request: dict[str, Any]) -> dict[str, object]:
    read = getattr(pyreadstat, f"read_{request['kind']}")
    options = {"output_format": "dict", "encoding": request["encoding"]}
    _, about = read(request["path"], metadataonly=True, **options)
    report = {"n_rows": about.number_rows or 0, "n_columns": about.number_columns}
    if report["n_rows"] > request["most_rows"] or report["n_columns"] > request["most_columns"]:
        return report
    table, about = read(request["path"], row_limit=request["most_rows"] + 1, **options)
    names, columns, factors, codes = list(table), [], [], {}
    for name in names:
        labels = about.variable_value_labels.get(name, {})
        is_single = about.readstat_variable_types[name] == "float"
        texts, some = column_texts(
            table.pop(name), labels, is_single, request["as_labels"].get(name), request
        )
        columns.append(texts)
        if some is None:
            factors.append(name)
        elif some:
            codes[name] = some
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_ALL)
    size = writer.writerow(names)
    for row in zip(*columns, strict=True):
        if (size := size + writer.writerow(row)) > request["most_bytes"]:
            break
    return report | {"size": size, "factors": factors, "codes": codes}


def main() -> None:
    request = json.load(sys.stdin)
    with suppress(ValueError, OSError):  # macOS has no such cap
        resource.setrlimit(resource.RLIMIT_AS, (request["memory"], request["memory"]))
    print(f"\n{json.dumps(convert(request))}", file=sys.stderr)


if __name__ == "__main__":
    main()
