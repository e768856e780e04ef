"""Files of SAS, SPSS and Stata. Lines count as in Parquet."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.engine.arrays import Ints
from app.engine.values import clean
from app.files.archives import first_bytes
from app.files.formats import calendars
from app.files.formats.calendars import Calendar, Duration
from app.files.formats.converting import convert
from app.files.limits import check_shape
from app.files.precedent import Precedent
from app.files.schemas import Detected, ReadOptions
from app.files.source import Cells
from app.files.text.decoding import known_encoding
from app.files.text.delimited import Delimited
from app.runtime.settings import Settings
from app.tables import numbers
from app.tables.table import Places, flags

_KINDS = {  # by pyreadstat's name: the program, and how a file begins
    "sas7bdat": ("SAS", rb"\0{12}\xc2\xea\x81\x60\xb3\x14\x11\xcf"),
    "xport": ("SAS", rb"HEADER RECORD\*{7}LIB"),
    "sav": ("SPSS", rb"\$FL[23]"),
    "dta": ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01"),
}
_TRANSPORT_RECORD_BYTES = 80
_OUT_OF_RANGE = "date_out_of_range"


def kind_of(file: IO[bytes]) -> str | None:
    head = first_bytes(file)
    return next((kind for kind, (_, magic) in _KINDS.items() if re.match(magic, head)), None)


class _Converted(Delimited):
    """The CSV of such a file, in which dates and durations are still counts."""

    def __init__(
        self, table: IO[bytes], clocks: dict[str, Calendar | Duration], decimal: numbers.Decimal
    ) -> None:
        as_csv = ReadOptions(encoding="utf-8", delimiter=",", header_line=1)
        super().__init__(table, as_csv, Precedent(), count_records=True)
        self._clocks, self._decimal = clocks, decimal

    def read(self) -> Iterator[Cells]:
        for cells in super().read():
            columns = [
                self._as_time(name, column, cells.lines) if name in self._clocks else column
                for name, column in zip(self.names, cells.columns, strict=True)
            ]
            yield Cells(columns, cells.lines)

    def _as_time(self, name: str, column: pa.Array | pa.ChunkedArray, lines: Ints) -> pa.Array:
        texts = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
        clock, is_blank = self._clocks[name], flags(pc.equal(texts, ""))
        counts = numbers.parse(texts, is_blank, self._decimal)
        if isinstance(clock, Duration):
            days = pa.array(counts / clock.per_day, mask=np.isnan(counts)).cast(pa.string())
            return pc.coalesce(pc.replace_substring(days, ".", self._decimal), texts)
        dates = clock.texts(counts)
        if len(rows := np.flatnonzero(flags(dates.is_null()) & ~is_blank)):
            self._warn_of_range(name, Places(lines), rows)
        # The number stays, as a blank would pass for an end that has not come yet.
        return pc.coalesce(dates, texts)

    def _warn_of_range(self, name: str, places: Places, rows: Ints) -> None:
        for each in self.warnings:
            if (each.code, each.column) == (_OUT_OF_RANGE, name):
                each.count = (each.count or 0) + len(rows)
                return
        message = (
            f"The column {quote(name)} has a date outside the years 1 to 9999 "
            f"({places.describe(rows)}). It is left as its number, which cannot serve as a date."
        )
        self.warnings.append(places.notice(_OUT_OF_RANGE, message, name, rows))


def _encoding(given: str, program: str) -> str:
    name = known_encoding(given)
    if name.startswith(("utf-16", "utf-32")):
        detail = f"A file of {program} cannot be in {name}. Try utf-8 or cp1252."
        raise InvalidError("wrong_encoding", detail, field="encoding")
    return name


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
        "encoding": options.encoding and _encoding(options.encoding, program),
        "decimal": options.decimal or ".",
        "missing": options.missing or trained.missing,
        "as_labels": {
            name: name in trained.labelled
            for name in (precedent.names if trained.program else precedent.numeric)
        },
        "most_rows": settings.max_rows,
        "most_columns": settings.max_columns,
    }
    report = convert("statistics_to_csv.py", request, file, table, settings, failure)
    if "undecoded" in report:
        detail = (
            f"The text {quote(report['undecoded'])} in the {program} file is not valid "
            f"{options.encoding or 'UTF-8'}. Set the option `encoding`."
        )
        raise InvalidError("wrong_encoding", detail, field="encoding")
    check_shape(report["n_rows"], report["n_columns"], settings)
    clocks = {
        clean(name): clock
        for name, display in report["formats"].items()
        if (clock := calendars.of_format(program, display))
        and not precedent.took_as_stored(name, program)
    }
    value_labels = {
        clean(name): {clean(code): clean(label) for code, label in labels.items()}
        for name, labels in report["value_labels"].items()
    }
    source = _Converted(table, clocks, options.decimal or ".")
    source.detected = Detected(
        format="parquet",
        program=program,
        labelled=list(value_labels),
        value_labels=value_labels,
        durations=[name for name, clock in clocks.items() if isinstance(clock, Duration)],
        skip_lines=options.skip_lines or [],
    )
    source.factors = frozenset(value_labels)
    for name, labels in report["codes"].items():
        shown = quote_some(f"{code} = {label}" for code, label in labels.items())
        message = (
            f"The column {quote(name)} is read by its values, though some have labels ({shown}). "
            "If one means unknown, declare it missing in the file. The option `missing` does so "
            "too, but in every column."
        )
        source.warnings.append(Notice(code="partly_labelled", message=message, column=name))
    return source
