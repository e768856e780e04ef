"""One sheet of a workbook as CSV."""

import csv
import json
import resource
import sys
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum


def cell_text(cell: object, decimal: str) -> str:
    if isinstance(cell, timedelta):
        cell = cell / timedelta(days=1)
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def convert(
    path: str, wanted: str | None, usual: str | None, decimal: str, most_bytes: int
) -> dict[str, object]:
    with Path(path).open("rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    filled = [
        sheet.name
        for sheet in book.sheets_metadata
        if wanted is None
        and (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
        and book.get_sheet_by_name(sheet.name).height
    ]
    filled.sort(key=lambda name: name != usual)
    by_wish = {str(k + 1): name for k, name in enumerate(names)}
    by_wish |= {name.casefold(): name for name in names}
    chosen = (filled or names)[0] if wanted is None else by_wish.get(wanted.casefold())
    if chosen is None:
        return {"sheets": names}
    sheet = book.get_sheet_by_name(chosen)
    writer, size = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_ALL), 0
    for row in sheet.iter_rows() if sheet.height else ():
        size += writer.writerow([cell_text(cell, decimal) for cell in row])
        if size > most_bytes:
            break
    return {"sheet": chosen, "sheets": filled, "size": size}


def main() -> None:
    request = json.load(sys.stdin)
    with suppress(ValueError, OSError):  # macOS has no such cap
        resource.setrlimit(resource.RLIMIT_AS, (request["memory"], request["memory"]))
    report = convert(
        request["path"],
        request["sheet"],
        request["usual"],
        request["decimal"],
        request["most_bytes"],
    )
    print(f"\n{json.dumps(report)}", file=sys.stderr)


if __name__ == "__main__":
    main()
