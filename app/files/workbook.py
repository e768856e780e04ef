"""Excel and OpenDocument workbooks. A line is a row of the sheet."""

import json
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryFile
from typing import IO

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.files.delimited import Delimited
from app.files.limits import check_unpacked
from app.files.schemas import Detected, ReadOptions
from app.runtime.settings import Settings

_LONGEST_SECONDS = 600


def open_workbook(
    file: IO[bytes], options: ReadOptions, settings: Settings, cleanup: ExitStack
) -> Delimited:
    table = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    sheet, others = _convert(file, table, options, settings)
    as_csv = ReadOptions(encoding="utf-8", delimiter=",", header_line=options.header_line)
    source = Delimited(table, as_csv, count_records=True)
    header_line = source.detected.header_line
    source.detected = Detected(format="workbook", sheet=sheet, header_line=header_line)
    if others:
        message = (
            f"The sheet {quote(sheet)} is read, and not {quote_some(others)}. To choose, set the "
            "option `sheet`."
        )
        source.warnings.append(Notice(code="other_sheets", message=message))
    return source


def _convert(
    file: IO[bytes], table: IO[bytes], options: ReadOptions, settings: Settings
) -> tuple[str, list[str]]:
    """Write a sheet to `table`. Returns its name, and those of others that might be meant."""
    with NamedTemporaryFile() as copy:
        file.seek(0)
        shutil.copyfileobj(file, copy)
        copy.flush()
        request = {
            "path": copy.name,
            "sheet": options.sheet,
            "decimal": options.decimal or ".",
            "memory": min(settings.max_memory_bytes // 2, settings.max_unpacked_bytes + (1 << 28)),
            "most_bytes": settings.max_unpacked_bytes,
        }
        program = Path(__file__).with_name("sheet_to_csv.py")
        try:
            finished = subprocess.run(
                [sys.executable, "-P", "-X", "utf8", program],
                input=json.dumps(request).encode(),
                stdout=table,
                stderr=subprocess.PIPE,
                timeout=_LONGEST_SECONDS,
                check=True,
            )
        except subprocess.SubprocessError as error:
            if b"No space left" in (getattr(error, "stderr", None) or b""):
                raise OSError(28, "No space left on device") from error
            detail = (
                "The workbook is damaged, has a password, or has a sheet that spans more cells "
                "than memory allows (RSF_MAX_UNPACKED_BYTES). Save the sheet as CSV."
            )
            raise InvalidError("unreadable_file", detail, field="file") from error
    report = json.loads(finished.stderr.splitlines()[-1])
    if "sheet" not in report:
        detail = (
            f"There is no sheet {quote(options.sheet)}, only {quote_some(report['sheets'], 20)}."
        )
        raise InvalidError("unknown_sheet", detail, field="sheet")
    check_unpacked(report["size"], settings)
    return report["sheet"], [name for name in report["sheets"] if name != report["sheet"]]
