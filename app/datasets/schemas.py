from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.datasets.numbers import Decimal
from app.schemas import Answer, Notice, Options, Request

ColumnKind = Literal["numeric", "factor", "date"]
DatasetName = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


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


class RecordsUpload(Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "tiny",
                    "rows": [
                        {"time": 400, "death": 1, "sex": "f", "bili": 14.5},
                        {"time": 4500, "death": 0, "sex": "m", "bili": None},
                    ],
                }
            ]
        }
    )

    name: DatasetName = "records"
    rows: list[dict[str, Any]]
    """One object per row. A null or absent value is missing."""
    missing: list[str] | None = Field(None, max_length=100)
    """The texts that mean a missing value, in place of the usual ones."""
    decimal: Decimal | None = None
    """The decimal mark of numbers that are sent as text."""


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


class LabelCount(Answer):
    label: str
    count: int


class ColumnSummary(Answer):
    name: str
    kind: ColumnKind
    n_missing: int
    n_distinct: int
    n_not_numbers: int = 0
    """Cells of a numeric column that are no number. Training refuses them, unless as a factor."""
    min: float | None = None
    median: float | None = None
    max: float | None = None
    top_labels: list[LabelCount] = []
    """The commonest texts of a factor or date, or of a number with at most 10 values."""
    is_row_name: bool = False
    """An unnamed first column of row names or numbers. It is no feature unless asked for."""


class DatasetSummary(Answer):
    id: str
    name: str
    n_rows: int
    columns: list[ColumnSummary]
    detected: Detected
    warnings: list[Notice]
    created_at: datetime


class Dataset(DatasetSummary):
    first_rows: list[dict[str, float | str | None]]
    """The first rows as they were understood."""
