"""Finding the line that names the columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from app.common.errors import InvalidError, quote_some
from app.engine.values import DEFAULT_MISSING
from app.files.precedent import Precedent
from app.files.text.records import Record, is_number_like


@dataclass(frozen=True)
class Header:
    names: list[str]  # blank where a column has no name; none after the last name
    line: int  # 0 if there is none
    last_line: int  # the rows follow it
    width: int  # cells in a usual row, which may end in empty ones


def usual_width(records: Sequence[Record]) -> int:
    counts = Counter(len(record.cells) for record in records)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def find_header(records: Sequence[Record], comment: Record | None, precedent: Precedent) -> Header:
    """`comment` is the last of the lines above the records that begin with `#`."""
    if comment and _is_header(comment, records):
        return header_of([comment, *records])
    n_titles = _count_titles(records)
    named = (k for k in (n_titles, *range(len(records))) if precedent.is_named_by(records[k].cells))
    if (known := next(named, None)) is not None:
        return header_of(records[known:])
    if precedent.detected.header_line == 0 and not _names_numbers(records):
        return numbered(records, precedent)
    _refuse_data_as_header(records[n_titles:])
    return header_of(records[n_titles:])


def numbered(records: Sequence[Record], precedent: Precedent) -> Header:
    """For a file with no header."""
    width = usual_width(records)
    last = max(k for record in records for k, cell in enumerate(record.cells) if cell)
    ends_in_delimiter = last < width - 1 and width != precedent.detected.n_columns
    names = [f"column_{k + 1}" for k in range(width - ends_in_delimiter)]
    return Header(names, 0, records[0].line - 1, width)


def _is_header(comment: Record, records: Sequence[Record]) -> bool:
    width = usual_width(records)
    fits = width - 1 <= len(comment.cells) <= width + 1 and 2 * comment.n_filled > width
    has_words = not all(is_number_like(cell.lstrip("#")) for cell in comment.cells)
    return fits and has_words and not _names_numbers(records)


def _names_numbers(records: Sequence[Record]) -> bool:
    """Whether the first record has text above most of the columns of numbers."""
    first, *rest = records
    is_named = []
    for k, name in enumerate(first.cells):
        cells = [each.cells[k] for each in rest[:50] if len(each.cells) > k]
        cells = [cell for cell in cells if cell and cell not in DEFAULT_MISSING]
        if 2 * sum(map(is_number_like, cells)) > len(cells):
            is_named.append(name not in ("", *DEFAULT_MISSING) and not is_number_like(name))
    return 2 * sum(is_named) > len(is_named)


def _count_titles(records: Sequence[Record]) -> int:
    """A title is far emptier than the rows, or is emptier than a line of names that follows."""
    filled = sorted(record.n_filled for record in records)
    usual = filled[len(filled) * 3 // 4]
    full = next(k for k, record in enumerate(records) if record.n_filled >= usual)
    is_set_apart = full > 1 and records[full].line > records[full - 1].last_line + 1
    if (
        is_set_apart
        and not records[full].has_number
        and any(each.has_number for each in records[full:])
    ):
        return full  # names, below a block of notes and an empty line
    for number, record in enumerate(records[:-1]):
        below = records[number + 1]
        names_follow = below.n_filled > record.n_filled and not below.has_number
        if record.n_filled >= usual - 1 and record.n_filled > 1:
            names_follow &= any(each.has_number for each in records[number + 2 :])
        if 2 * record.n_filled > usual and not names_follow:
            return number
    return len(records) - 1


def _refuse_data_as_header(records: Sequence[Record]) -> None:
    first, *rest = records
    under_names = [
        is_number_like(name)
        for record in rest[:5]
        for name, cell in zip(first.cells, record.cells, strict=False)
        if name not in ("", *DEFAULT_MISSING) and is_number_like(cell)
    ]
    if under_names and all(under_names):
        raise InvalidError(
            "no_header",
            f"Line {first.line} should name the columns, but looks like data: "
            f"{quote_some(first.cells)}. If the file has no names, set the option `header_line` "
            "to 0. Otherwise set it to the line that has them.",
            line=first.line,
            field="header_line",
        )


def header_of(records: Sequence[Record]) -> Header:
    first, *rest = records
    names, width = list(first.cells), usual_width(rest) or len(first.cells)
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
    return Header(names, first.line, first.last_line, max(width, len(names)))
