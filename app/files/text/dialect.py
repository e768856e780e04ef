"""Finding a text file's delimiter, and what stands above its rows."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise, takewhile

from app.common.errors import InvalidError
from app.engine.values import clean
from app.files.precedent import Precedent
from app.files.schemas import ReadOptions
from app.files.text.aligned import find_alignment
from app.files.text.header import Header, find_header, header_of, numbered, usual_width
from app.files.text.records import ALIGNED, Dialect, Record, is_number_like

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}  # ties: first
_SAMPLE_RECORDS, _MOST_TITLE_LINES = 200, 8
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)


@dataclass(frozen=True)
class _Sample:
    lines: Sequence[str]
    first_line: int
    skipped: frozenset[int]

    def kept_lines(self) -> list[str]:
        return [each for k, each in enumerate(self.lines, self.first_line) if k not in self.skipped]

    def records(self, dialect: Dialect) -> list[Record]:
        """The first that hold anything, cleaned."""
        found = []
        with suppress(csv.Error):  # the full reading reports it, with its line
            for each in islice(dialect.records(self.lines, self.first_line), 10 * _SAMPLE_RECORDS):
                cells = list(map(clean, each.cells))
                if any(cells) and each.line not in self.skipped:
                    found.append(Record(cells, each.line, each.last_line))
                if len(found) == _SAMPLE_RECORDS:
                    break
        return found


def is_comment(line: str) -> bool:
    return line.startswith(("#", '"#'))


def detect(
    lines: Sequence[str], options: ReadOptions, precedent: Precedent
) -> tuple[Dialect, Header]:
    """`lines` are the file's first."""
    declared = _SEP_LINE.fullmatch(lines[0]) if lines else None
    first_line = options.header_line or (2 if declared else 1)
    lines, skipped = lines[first_line - 1 :], frozenset(options.skip_lines or ())
    _refuse_what_is_no_table(lines, options)
    if options.header_line in skipped:
        detail = f"Line {options.header_line} is the header, so it cannot be in `skip_lines`."
        raise InvalidError("no_header", detail, field="skip_lines")
    comments = [] if options.header_line else _leading_comments(lines)
    if 0 in (options.header_line, precedent.detected.header_line):  # a row may begin with #1001
        comments = list(takewhile(lambda line: not re.match(r'"?#\w', line), comments))
    sample = _Sample(lines[len(comments) :], first_line + len(comments), skipped)
    delimiter = _given(options.delimiter or (declared[1] if declared else None))
    has_header = not comments and options.header_line != 0
    dialect = _choose_dialect(sample, delimiter, has_header, precedent)
    records = sample.records(dialect)
    if not records:
        detail = "The file holds only empty cells and skipped lines."
        raise InvalidError("no_rows", detail, field="file")
    if options.header_line is not None:
        return dialect, header_of(records) if options.header_line else numbered(records, precedent)
    last_comment = _Sample(comments[-1:], sample.first_line - 1, skipped).records(dialect)
    return dialect, find_header(records, next(iter(last_comment), None), precedent)


def _refuse_what_is_no_table(lines: Sequence[str], options: ReadOptions) -> None:
    if not any(map(clean, lines)):
        where = f" from line {options.header_line} on" if options.header_line else ""
        raise InvalidError("no_rows", f"The file is empty{where}.", field="file")
    if re.match(r'\[\s*[{\[]|\{\s*"|<[?!a-zA-Z]+[ >]|%PDF', clean("".join(lines[:3]))):
        detail = (
            "The file is JSON, markup or PDF, not a table. JSON rows go to /v1/datasets/records."
        )
        raise InvalidError("unreadable_file", detail, field="file")


def _leading_comments(lines: Sequence[str]) -> Sequence[str]:
    """None if every line begins with `#`, as the rows then do."""
    end = next((k for k, line in enumerate(lines) if clean(line) and not is_comment(line)), 0)
    while end and not is_comment(lines[end - 1]):
        end -= 1
    return lines[:end]


def _given(delimiter: str | None) -> str | None:
    if delimiter is None or delimiter.lower() == ALIGNED:
        return delimiter and ALIGNED
    delimiter = DELIMITERS.get(delimiter.lower(), delimiter.replace("\\t", "\t"))
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0\\':
        names = ", ".join([*DELIMITERS, ALIGNED])
        detail = f"`delimiter` must be one ASCII character, or one of {names}."
        raise InvalidError("invalid_delimiter", detail, field="delimiter")
    return delimiter


def _choose_dialect(
    sample: _Sample, given: str | None, has_header: bool, precedent: Precedent
) -> Dialect:
    if given == ALIGNED:
        if found := find_alignment(sample.kept_lines(), has_header):
            return found
        detail = (
            "No run of spaces parts all lines alike. Set `header_line` if a title is in the way."
        )
        raise InvalidError("invalid_delimiter", detail, field="delimiter")
    delimiter = given or _likeliest_delimiter(sample, precedent.detected.delimiter)
    if (
        not given
        and delimiter in (" ", None)
        and (aligned := _needed_alignment(sample, has_header))
    ):
        return aligned
    delimiter = delimiter or ","
    escape = re.search(rf'\\"[^"\n{re.escape(delimiter)}]', "".join(sample.lines))
    return Dialect(delimiter, has_escapes=bool(escape))


def _likeliest_delimiter(sample: _Sample, trained_with: str | None) -> str | None:
    """The one that cuts the most records into the same number of cells."""
    lines = sample.kept_lines()

    def fitness(delimiter: str) -> float:
        if not any(delimiter in line for line in lines):
            return 0
        if delimiter == " " and " " not in lines[0].strip() and not lines[-1].startswith('"'):
            return 0  # one name above texts that hold spaces, and not above R's row names
        records = sample.records(Dialect(delimiter))
        cut = [record for record in records if len(record.cells) > 1]
        width = usual_width(cut)
        share = sum(1 if len(each.cells) == width else 0.5 for each in cut) / max(len(records), 1)
        return share * (0.6 if delimiter == " " else 1)  # spaces occur within cells too

    known = [trained_with] if trained_with and len(trained_with) == 1 else []
    scores = {delimiter: fitness(delimiter) for delimiter in (*known, *DELIMITERS.values())}
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] > (0.4 if best == " " else 0.2) else None


def _below_title(sample: _Sample) -> _Sample:
    """From the first line of several names that follows an empty one, if that is near the top."""
    for k, (above, line) in enumerate(pairwise(sample.lines[:_MOST_TITLE_LINES]), 1):
        words = line.split()
        if not above.strip() and len(words) > 1 and not any(map(is_number_like, words)):
            return _Sample(sample.lines[k:], sample.first_line + k, sample.skipped)
    return sample


def _needed_alignment(sample: _Sample, has_header: bool) -> Dialect | None:
    """Only where cutting at every space would give other cells, and in unequal numbers."""
    sample = _below_title(sample) if has_header else sample
    lines = sample.kept_lines()
    words = [line.split() for line in lines if line.strip()]
    is_padded = any("  " in line.strip() for line in lines)
    if not is_padded or len(set(map(len, words))) == 1 or any('"' in line for line in lines):
        return None
    aligned = find_alignment(lines, has_header)
    cells = [record.cells for record in sample.records(aligned)] if aligned else []
    is_needed = cells and (cells[1:] != words[1 : len(cells)] or len(words[0]) > len(words[-1]))
    return aligned if is_needed else None
