import re
from typing import Annotated, Literal

from pydantic import Field, field_validator

from app.common.schemas import Answer, Options
from app.tables.numbers import Decimal


class ReadOptions(Options):
    """Overrides for what the reader detects."""

    encoding: str | None = Field(None, max_length=40)
    """A text encoding, such as `utf-8`, `utf-16` or `cp1252`."""
    delimiter: str | None = Field(None, max_length=9)
    """One character, or `tab`, `space`, `comma`, `semicolon`, `pipe` or `aligned`."""
    decimal: Decimal | None = None
    """The decimal mark. The other one then groups thousands."""
    header_line: int | None = Field(None, ge=0, le=10_000)
    """The line with the column names, counted from 1. With 0 they are `column_1` and so on."""
    missing: list[str] | None = Field(None, max_length=100)
    """The texts that mean a missing value, in place of the usual ones. A blank cell always does."""
    sheet: str | None = Field(None, max_length=200)
    """A workbook's sheet, by name or by number from 1."""
    skip_lines: list[Annotated[int, Field(ge=1, le=10**12)]] | None = Field(None, max_length=10_000)
    """Lines to leave out, counted from 1. A row of several lines goes by its first."""

    @field_validator("skip_lines", mode="before")
    @classmethod
    def _part_at_commas(cls, given: object) -> object:
        if not isinstance(given, list):
            return given
        return [part for each in given for part in re.findall(r"[^\s,]+", str(each))]


class Member(Answer):
    """One of the files in a zip, whose lines are counted as if they were joined end to end."""

    name: str
    """The file's name."""
    first_line: int
    """The number that its first line gets."""


class Detected(Answer):
    """How the file was read. The upload takes an override for most of it."""

    format: Literal["csv", "workbook", "parquet", "records"]
    """`parquet` stands for any file of typed columns. `program` tells the others from it."""
    encoding: str | None = None
    """Of a text file."""
    delimiter: str | None = None
    """What parts the cells of a text file."""
    decimal: Decimal = "."
    """The decimal mark."""
    header_line: int | None = None
    """The line with the column names, counted from 1."""
    sheet: str | None = None
    """The sheet of a workbook that was read."""
    missing: list[str] = []
    """The texts that count as missing, besides a blank cell."""
    missing_found: list[str] = []
    """Those of them that occur."""
    program: str | None = None
    """`SAS`, `SPSS` or `Stata`, for a file in its own format."""
    labelled: list[str] = []
    """The columns of such a file that are read by their value labels."""
    skip_lines: list[int] = []
    """The lines that were left out on request."""
    description_digests: list[str] = []
    """Of the skipped rows right below the header, by which a model knows them in another file."""
    n_columns: int | None = None
    """In the file, with those that were left out."""
    repeated_names: dict[str, list[str]] = {}
    """Each name that several columns have, with what they are now called."""
    durations: list[str] = []
    """The columns of durations, which are read as days."""
    units: dict[str, str] = {}
    """The sign or unit of each column that has one in every cell. `13.5%` is read as 13.5."""
    value_labels: dict[str, dict[str, str]] = {}
    """The label of each code, for the columns in `labelled`."""
    members: list[Member] = []
    """The files of a zip that holds several."""
