"""Files of SAS, SPSS and Stata. Lines count as in Parquet."""

import os
import re
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.files.archives import first_bytes
from app.files.formats.converting import convert
from app.files.limits import check_shape
from app.files.precedent import Precedent
from app.files.schemas import Detected, ReadOptions
from app.files.text.delimited import Delimited
from app.runtime.settings import Settings

_KINDS = {  # by pyreadstat's name: the program, and how a file begins
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf"),
    "xport": ("SAS", rb"HEADER RECORD\*{7}LIB"),
    "sav": ("SPSS", rb"\$FL[23]"),
    "dta": ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
}
_TRANSPORT_RECORD_BYTES = 80


def kind_of(file: IO[bytes]) -> str | None:
    head = first_bytes(file)
    return next((kind for kind, (_, magic) in _KINDS.items() if re.match(magic, head)), None)


def open_statistics(
    file: IO[bytes],
    kind: str,
    options: ReadOptions,
    precedent: Precedent,
    settings: Settings,
    cleanup: ExitStack,
) -> Delimited:
    program, _ = _KINDS[kind]
    failure = (
        f"The {program} file is damaged, needs the option `encoding`, or has more cells than "
        "memory allows (RSF_MAX_UNPACKED_BYTES). Export it again, or as CSV."
    )
    # A transport file does not say how many rows it has, so the library cannot miss any.
    if kind == "xport" and file.seek(0, os.SEEK_END) % _TRANSPORT_RECORD_BYTES:
        raise InvalidError("unreadable_file", failure, field="file")
    table = cleanup.enter_context(TemporaryFile())  # noqa: SIM115
    trained = precedent.detected
    request: dict[str, object] = {
        "kind": kind,
        "encoding": options.encoding,
        "decimal": options.decimal or ".",
        "missing": options.missing or trained.missing,
        "as_labels": {
            name: name in trained.labelled for name in precedent.names if trained.program
        },
        "most_rows": settings.max_rows,
        "most_columns": settings.max_columns,
    }
    report = convert("statistics_to_csv.py", request, file, table, settings, failure)
    check_shape(report["n_rows"], report["n_columns"], settings)
    as_csv = ReadOptions(encoding="utf-8", delimiter=",", header_line=1)
    source = Delimited(table, as_csv, Precedent(), count_records=True)
    source.detected = Detected(
        format="parquet",
        program=program,
        labelled=report["factors"],
        skip_lines=options.skip_lines or [],
    )
    source.factors = frozenset(report["factors"])
    for name, labels in report["codes"].items():
        shown = quote_some(f"{code} = {label}" for code, label in labels.items())
        message = (
            f"Only some values of {quote(name)} have labels ({shown}), so it is read by its "
            "values. If one means unknown, declare it missing in the file. The option `missing` "
            "does so too, but in every column."
        )
        source.warnings.append(Notice(code="partly_labelled", message=message, column=name))
    return source
