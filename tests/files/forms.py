"""One table of text, written as people's programs write it."""

import bz2
import csv
import gzip
import io
import lzma
import re
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

from tests.api import records
from tests.samples import to_csv

NUMBER = re.compile(r"-?\d+(\.\d+)?")


def encoded(name):
    return lambda rows: to_csv(rows).decode().encode(name)


def with_numbers(rows, change):
    return [[change(cell) if NUMBER.fullmatch(cell) else cell for cell in row] for row in rows]


def grouped(cell, group=",", mark="."):
    whole, point, fraction = cell.partition(".")
    return f"{int(whole):,}".replace(",", group) + point.replace(".", mark) + fraction


def written_by_r(rows, delimiter):
    def cell(text):
        return (
            text
            if NUMBER.fullmatch(text)
            else '"' + text.replace('"', '\\"') + '"'
            if text
            else "NA"
        )

    lines = [[f'"{k}"'] * (k > 0) + list(map(cell, row)) for k, row in enumerate(rows)]
    return "".join(delimiter.join(line) + "\n" for line in lines).encode()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([float(c) if NUMBER.fullmatch(str(c)) else c or None for c in row])
    book.save(file)
    return file.getvalue()


def parquet(table):
    file = io.BytesIO()
    pq.write_table(table, file)
    return file.getvalue()


FORMS = {
    "byte-order mark": encoded("utf-8-sig"),
    "UTF-16": encoded("utf-16"),
    "UTF-16 with no mark": encoded("utf-16-be"),
    "Windows-1252": encoded("cp1252"),
    "CRLF": lambda rows: to_csv(rows, lineterminator="\r\n"),
    "CR": lambda rows: to_csv(rows, lineterminator="\r", quoting=csv.QUOTE_ALL),
    "no last line break": lambda rows: to_csv(rows)[:-1],
    "tabs": lambda rows: to_csv(rows, delimiter="\t"),
    "pipes": lambda rows: to_csv(rows, delimiter="|"),
    "semicolons and decimal commas": lambda rows: to_csv(
        with_numbers(rows, lambda cell: cell.replace(".", ",")), delimiter=";"
    ),
    "sep line": lambda rows: b"sep=;\r\n" + to_csv(rows, delimiter=";"),
    "all quoted": lambda rows: to_csv(rows, quoting=csv.QUOTE_ALL),
    "title": lambda rows: b"Trial export, March 2024\n\n" + to_csv(rows),
    "padded title": lambda rows: to_csv([["Trial"] + [""] * (len(rows[0]) - 1), *rows]),
    "empty rows": lambda rows: to_csv([*rows[:3], [], [""] * len(rows[0]), *rows[3:], [], [" "]]),
    "trailing empty columns": lambda rows: to_csv([[*row, "", ""] for row in rows]),
    "spaces around cells": lambda rows: to_csv([[f" {c}\u00a0" for c in row] for row in rows]),
    "thousands": lambda rows: to_csv(with_numbers(rows, grouped)),
    "thousands in Europe": lambda rows: to_csv(
        with_numbers(rows, lambda cell: grouped(cell, ".", ",")), delimiter=";"
    ),
    "thousands with spaces": lambda rows: to_csv(
        with_numbers(rows, lambda c: grouped(c, "\u202f"))
    ),
    "write.table": lambda rows: written_by_r(rows, " "),
    "write.table with tabs": lambda rows: written_by_r(rows, "\t"),
    "gzip": lambda rows: gzip.compress(to_csv(rows)),
    "bzip2": lambda rows: bz2.compress(to_csv(rows)),
    "xz": lambda rows: lzma.compress(to_csv(rows)),
    "zip": lambda rows: zipped(**{"data.csv": to_csv(rows), "__MACOSX/._data.csv": b"\0"}),
    "xlsx": lambda rows: workbook(data=rows),
    "xlsx with a title": lambda rows: workbook(empty=[], data=[["Trial"], [], *rows]),
    "Parquet": lambda rows: parquet(pa.Table.from_pylist(records(rows))),
}
