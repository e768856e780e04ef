"""Finding a text file's delimiter and header."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from app.common.errors import InvalidError, quote, quote_some
from app.engine.values import clean
from app.files.schemas import ReadOptions

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # ties: first
_SAMPLE_RECORDS = 200
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)

csv.field_size_limit(64 << 20)


@dataclass(frozen=True)
class Record:
    cells: list[str]
    line: int  # where it begins
    last_line: int

    @property
    def n_filled(self) -> int:
        return sum(map(bool, self.cells))


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    escape: str | None = None  # R writes \" for a quote within quotes

    def records(self, lines: Iterable[str], first_line: int = 1) -> Iterator[Record]:
        reader = csv.reader(
            lines, delimiter=self.delimiter, escapechar=self.escape, skipinitialspace=True
        )
        line = first_line
        for cells in reader:
            yield Record(cells, line, first_line + reader.line_num - 1)
            line = first_line + reader.line_num


@dataclass(frozen=True)
class Header:
    names: list[str]  # blank where a column has no name; none after the last name
    record: Record
    width: int  # cells in a usual row, which may end in empty ones


def detect(sample: Sequence[str], options: ReadOptions) -> tuple[Dialect, Header]:
    """`sample` is the file's first lines."""
    declared = _SEP_LINE.fullmatch(sample[0]) if sample else None
    first_line = options.header_line or (2 if declared else 1)
    sample = sample[first_line - 1 :]
    if not any(map(clean, sample)):
        where = f" from line {first_line} on" if options.header_line else ""
        raise InvalidError("no_rows", f"The file is empty{where}.", field="file")
    if re.match(r'\[\s*[{\[]|\{\s*"|<[?!a-zA-Z]+[ >]|%PDF', clean("".join(sample[:3]))):
        detail = (
            "The file is JSON, markup or PDF, not a table. JSON rows go to /v1/datasets/records."
        )
        raise InvalidError("unreadable_file", detail, field="file")
    delimiter = _given(options.delimiter or (declared[1] if declared else None))
    delimiter = delimiter or _likeliest_delimiter(sample)
    is_escaped = re.search(rf'\\"[^"\n{re.escape(delimiter)}]', "".join(sample))
    dialect = Dialect(delimiter, "\\" if is_escaped else None)
    records = _sample_records(dialect, sample, first_line)
    if not records:
        raise InvalidError("no_rows", "The file holds only empty cells.", field="file")
    if not options.header_line:
        records = records[_count_titles(records) :]
        _refuse_data_as_header(records)
    return dialect, _header(records)


def _given(delimiter: str | None) -> str | None:
    if delimiter is None:
        return None
    delimiter = DELIMITERS.get(delimiter.lower(), delimiter.replace("\\t", "\t"))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0\\':
        detail = f"`delimiter` must be one ASCII character, or one of {', '.join(DELIMITERS)}."
        raise InvalidError("invalid_delimiter", detail, field="delimiter")
    return delimiter


def _sample_records(dialect: Dialect, sample: Sequence[str], first_line: int = 1) -> list[Record]:
    found = []
    with suppress(csv.Error):  # the full reading reports it, with its line
        for record in islice(dialect.records(sample, first_line), 10 * _SAMPLE_RECORDS):
            cells = list(map(clean, record.cells))
            if any(cells):
                found.append(Record(cells, record.line, record.last_line))
            if len(found) == _SAMPLE_RECORDS:
                break
    return found


def _usual_width(records: Sequence[Record]) -> int:
    counts = Counter(len(record.cells) for record in records)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _likeliest_delimiter(sample: Sequence[str]) -> str:
    """The one that cuts the most records into the same number of cells."""

    def fitness(delimiter: str) -> float:
        if not any(delimiter in line for line in sample):
            return 0
        if delimiter == " " and " " not in sample[0].strip() and not sample[-1].startswith('"'):
            return 0  # one name above texts that hold spaces, and not above R's row names
        records = _sample_records(Dialect(delimiter), sample)
        cut = [record for record in records if len(record.cells) > 1]
        width = _usual_width(cut)
        share = sum(1 if len(each.cells) == width else 0.5 for each in cut) / max(len(records), 1)
        return share * (0.6 if delimiter == " " else 1)  # spaces occur within cells too

    scores = {delimiter: fitness(delimiter) for delimiter in DELIMITERS.values()}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > (0.4 if best == " " else 0.2) else ","


def _has_number(record: Record) -> bool:
    return any(map(_NUMBER_LIKE.fullmatch, record.cells))


def _count_titles(records: Sequence[Record]) -> int:
    """A title is far emptier than the rows, or is emptier than a line of names that follows."""
    filled = sorted(record.n_filled for record in records)
    usual = filled[len(filled) * 3 // 4]
    full = next(k for k, record in enumerate(records) if record.n_filled >= usual)
    is_set_apart = full > 1 and records[full].line > records[full - 1].last_line + 1
    if is_set_apart and not _has_number(records[full]) and any(map(_has_number, records[full:])):
        return full  # names, below a block of notes and an empty line
    for number, record in enumerate(records[:-1]):
        below = records[number + 1]
        names_follow = below.n_filled > record.n_filled and not _has_number(below)
        if record.n_filled >= usual - 1 and record.n_filled > 1:
            names_follow &= any(map(_has_number, records[number + 2 :]))
        if 2 * record.n_filled > usual and not names_follow:
            return number
    return len(records) - 1


def _refuse_data_as_header(records: Sequence[Record]) -> None:
    first, *rest = records
    under_names = [
        bool(_NUMBER_LIKE.fullmatch(name))
        for record in rest[:5]
        for name, cell in zip(first.cells, record.cells, strict=False)
        if name not in ("", "NA") and _NUMBER_LIKE.fullmatch(cell)
    ]
    if under_names and all(under_names):
        raise InvalidError(
            "no_header",
            f"Line {first.line} should name the columns, but looks like data: "
            f"{quote_some(first.cells)}. Add a line with a name for each column, or set the "
            "option `header_line`.",
            line=first.line,
            field="header_line",
        )


def _header(records: Sequence[Record]) -> Header:
    first, *rest = records
    names, width = list(first.cells), _usual_width(rest) or len(first.cells)
    # R leaves the column of row names out of the header. Row names never repeat, and as R
    # writes NA, a last column that is mostly blank comes from a trailing delimiter instead.
    if (
        rest
        and all(len(record.cells) == len(names) + 1 for record in rest[:2])
        and width == len(names) + 1
        and 2 * sum(bool(record.cells[-1]) for record in rest) > len(rest)
        and len({record.cells[0] for record in rest}) == len(rest)
    ):
        names.insert(0, "")
    while not names[-1]:
        names.pop()
    return Header(names, first, max(width, len(names)))


def refuse_duplicates(names: Iterable[str], line: int | None) -> None:
    for name, count in Counter(names).most_common(1):
        if count > 1:
            detail = f"{count} columns are named {quote(name)}. Give each its own name."
            raise InvalidError("duplicate_column", detail, column=name, line=line)
