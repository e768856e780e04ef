"""Excel and OpenDocument workbooks. A line is a row of the sheet."""

from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.files.formats.converting import convert
from app.files.precedent import Precedent
from app.files.schemas import ReadOptions
from app.files.text.delimited import Delimited
from app.runtime.settings import Settings

_FAILURE = (
    "The workbook is damaged, has a password, or has a sheet that spans more cells than memory "
    "allows (RSF_MAX_UNPACKED_BYTES). Save the sheet as CSV."
)


def open_workbook(
    file: IO[bytes],
    options: ReadOptions,
    precedent: Precedent,
    settings: Settings,
    cleanup: ExitStack,
) -> Delimited:
    table = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    request: dict[str, object] = {
        "sheet": options.sheet,
        "usual": precedent.detected.sheet,
        "decimal": options.decimal or ".",
    }
    report = convert("sheet_to_csv.py", request, file, table, settings, _FAILURE)
    if "sheet" not in report:
        detail = (
            f"There is no sheet {quote(options.sheet)}, only {quote_some(report['sheets'], 20)}."
        )
        raise InvalidError("unknown_sheet", detail, field="sheet")
    as_csv = options.model_copy(update={"encoding": "utf-8", "delimiter": ","})
    source, sheet = Delimited(table, as_csv, precedent, count_records=True), report["sheet"]
    source.detected = source.detected.model_copy(
        update={"format": "workbook", "sheet": sheet, "encoding": None, "delimiter": None}
    )
    if others := [name for name in report["sheets"] if name != sheet]:
        message = (
            f"The sheet {quote(sheet)} is read, and not {quote_some(others)}. To choose, set the "
            "option `sheet`."
        )
        source.warnings.append(Notice(code="other_sheets", message=message))
    return source
