from typing import Literal

from pydantic import Field

from app.common.schemas import Answer, Options
from app.tables.numbers import Decimal


class ReadOptions(Options):
    """Overrides for what the reader detects."""

    encoding: str | None = Field(None, max_length=40)
    """A text encoding, such as `utf-8`, `utf-16` or `cp1252`."""
    delimiter: str | None = Field(None, max_length=9)
    """One character, or `tab`, `space`, `comma`, `semicolon` or `pipe`."""
    decimal: Decimal | None = None
    """The decimal mark. The other one then groups thousands."""
    header_line: int | None = Field(None, ge=1, le=10_000)
    """The line with the column names, counted from 1."""
    missing: list[str] | None = Field(None, max_length=100)
    """The texts that mean a missing value, in place of the usual ones. A blank cell always does."""
    sheet: str | None = Field(None, max_length=200)
    """A workbook's sheet, by name or by number from 1."""


class Detected(Answer):
    """How the file was read. The upload takes an override for each field but `format`."""

    format: Literal["csv", "workbook", "parquet", "records"]
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Decimal = "."
    header_line: int | None = None
    sheet: str | None = None
    missing: list[str] = []
    """The texts that count as missing, besides a blank cell."""
    missing_found: list[str] = []
    """Those of them that occur."""
