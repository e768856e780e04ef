"""A file of SAS, SPSS or Stata as CSV. Dates and durations stay the numbers that it stores."""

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
) -> tuple[list[str], dict[str, str], bool]:
    """The texts, the labels by code, and whether the texts are those labels.

    By default they are if most values have one. Otherwise only the labels in use are returned.
    """
    texts = {cell: cell_text(cell, is_single, request["decimal"]) for cell in set(cells)}
    present = [cell for cell, text in texts.items() if text and text not in request["missing"]]
    used = [cell for cell in sorted(present) if labels.get(cell)]
    if not (2 * len(used) > len(present) if as_labels is None else as_labels):
        return [texts[cell] for cell in cells], {texts[cell]: labels[cell] for cell in used}, False
    are_distinct = len(set(labels.values())) == len(labels)
    codes = {cell: cell_text(cell, is_single, ".") for cell, label in labels.items() if label}
    shown = {
        cell: labels[cell] if are_distinct else f"{code}: {labels[cell]}"
        for cell, code in codes.items()
        if code and code not in request["missing"]
    }
    texts |= {cell: shown[cell] for cell in used if cell in shown}
    return [texts[cell] for cell in cells], {codes[cell]: shown[cell] for cell in shown}, True


def decoded(value: Any, encoding: str | None) -> Any:
    """The library knows other names of encodings than Python, so it gives bytes as Latin-1."""
    if encoding is None:
        return value
    if isinstance(value, dict):
        return {decoded(key, encoding): decoded(each, encoding) for key, each in value.items()}
    if isinstance(value, list):
        return [decoded(each, encoding) for each in value]
    return value.encode("latin-1").decode(encoding) if isinstance(value, str) else value


def convert(request: dict[str, Any]) -> dict[str, object]:
    read, encoding = getattr(pyreadstat, f"read_{request['kind']}"), request["encoding"]
    options = {
        "output_format": "dict",
        "encoding": encoding and "ISO-8859-1",
        "disable_datetime_conversion": True,
    }
    _, about = read(request["path"], metadataonly=True, **options)
    report = {"n_rows": about.number_rows or 0, "n_columns": about.number_columns}
    if report["n_rows"] > request["most_rows"] or report["n_columns"] > request["most_columns"]:
        return report
    table, about = read(request["path"], row_limit=request["most_rows"] + 1, **options)
    names, columns, value_labels, codes, formats = [], [], {}, {}, {}
    for key in list(table):
        name, kind = decoded(key, encoding), about.readstat_variable_types[key]
        texts, labels, is_labelled = column_texts(
            decoded(table.pop(key), encoding),
            decoded(about.variable_value_labels.get(key, {}), encoding),
            kind == "float",
            request["as_labels"].get(name),
            request,
        )
        names.append(name)
        columns.append(texts)
        if is_labelled:
            value_labels[name] = labels
        elif labels:
            codes[name] = labels
        if not is_labelled and kind != "string":
            formats[name] = about.original_variable_types[key] or ""
    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_ALL)
    size = writer.writerow(names)
    for row in zip(*columns, strict=True):
        if (size := size + writer.writerow(row)) > request["most_bytes"]:
            break
    return report | {"size": size, "value_labels": value_labels, "codes": codes, "formats": formats}


def main() -> None:
    request = json.load(sys.stdin)
    with suppress(ValueError, OSError):  # macOS has no such cap
        resource.setrlimit(resource.RLIMIT_AS, (request["memory"], request["memory"]))
    try:
        report = convert(request)
    except UnicodeDecodeError as error:
        report = {"undecoded": error.object.decode("ascii", "replace")}
    print(f"\n{json.dumps(report)}", file=sys.stderr)


if __name__ == "__main__":
    main()
