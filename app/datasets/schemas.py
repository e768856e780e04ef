from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.common.schemas import Answer, Notice, Request
from app.files.schemas import Detected
from app.tables.numbers import Decimal

ColumnKind = Literal["numeric", "factor", "date"]
DatasetName = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]*$")]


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
    """For people. It need not be unique."""
    rows: list[dict[str, Any]]
    """One object per row. A null or absent value is missing."""
    missing: list[str] | None = Field(None, max_length=100)
    """The texts that mean a missing value, in place of the usual ones."""
    decimal: Decimal | None = None
    """The decimal mark of numbers that are sent as text."""


class LabelCount(Answer):
    label: str
    """The value, as text."""
    count: int
    """How often it occurs."""


class ColumnSummary(Answer):
    name: str
    """As requests must spell it."""
    kind: ColumnKind
    """What its cells were read as. A factor holds labels."""
    n_missing: int
    """The number of missing cells."""
    n_distinct: int
    """The number of different values."""
    n_not_numbers: int = 0
    """Cells of a numeric column that are no number. Training refuses them, unless as a factor."""
    min: float | None = None
    """The lowest value of a numeric column."""
    median: float | None = None
    """The middle value of a numeric column."""
    max: float | None = None
    """The highest value of a numeric column."""
    top_labels: list[LabelCount] = []
    """The commonest texts of a factor or date, or of a number with at most 10 values."""
    is_row_name: bool = False
    """An unnamed first column, or a data frame's index. It is no feature unless asked for."""
    unit: str | None = None
    """The sign or unit in every cell, such as `%`, `$` or `kg`. It is `days` for durations."""
    value_labels: dict[str, str] = {}
    """The label of each code, in an SPSS or Stata column that is read by its labels."""


class DatasetSummary(Answer):
    id: str
    """By which requests name it."""
    name: str
    """For people. It need not be unique."""
    n_rows: int
    """The number of rows."""
    columns: list[ColumnSummary]
    """What each column holds."""
    detected: Detected
    """How the file was read."""
    warnings: list[Notice]
    """Reasons to doubt this answer, one for each cause and column."""
    created_at: datetime
    """When it was made."""


class Dataset(DatasetSummary):
    first_rows: list[dict[str, float | str | None]]
    """The first rows as they were understood."""
