"""Formats that are not read, and how to convert each."""

import re
from typing import IO

from app.common.errors import InvalidError
from app.files.archives import first_bytes

_HEAD_BYTES = 1 << 16  # an ARFF file may begin with pages of comments
_AS_CSV = 'Convert it in R, with `{}; write.csv(table, "data.csv", row.names = FALSE)`.'
_READ_ARFF = (  # `read.arff` refuses the type INTEGER, which is common
    'lines <- trimws(readLines("data.arff")); head <- startsWith(lines, "@"); '
    'lines[head] <- sub("[[:space:]]integer$", " real", lines[head], ignore.case = TRUE); '
    "table <- foreign::read.arff(textConnection(lines))"
)
_FORMATS = (  # how a file begins once it is unpacked, what it is, and the cure
    (
        rb"X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n",
        "an rds file of R",
        _AS_CSV.format('table <- readRDS("data.rds")'),
    ),
    (
        rb"RD[ABX][23]\r?\n[ABX]\r?\n",
        "an rda or RData file of R",
        _AS_CSV.format('table <- Find(is.data.frame, mget(load("data.rda"), environment()))')
        + " That takes its first data frame. If it holds several, name the one that you need.",
    ),
    (
        rb"(?i)(?:\xef\xbb\xbf)?(?:\s|%[^\n]*+)*+@relation\s",
        "an ARFF file of Weka or OpenML",
        _AS_CSV.format(_READ_ARFF),
    ),
    (
        rb"(?s).{0,160}ASCII SPSS PORT FILE.{200,460}SPSSPORT|.{456,470}SPSSPORT",
        "a portable (por) file of SPSS",
        "Save it as a sav file in SPSS or PSPP, which keeps its labels and missing values.",
    ),
)


def refuse_foreign(file: IO[bytes]) -> None:
    head = first_bytes(file, _HEAD_BYTES)
    for magic, what, cure in _FORMATS:
        if re.match(magic, head):
            detail = f"This is {what}, which cannot be read. {cure}"
            raise InvalidError("unreadable_file", detail, field="file")
