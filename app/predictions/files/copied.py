"""The columns of a file that are copied into its predictions."""

from dataclasses import dataclass

from app.engine.arrays import Ints
from app.predictions.schemas import PredictQuery
from app.tables.names import Names
from app.tables.table import Table


@dataclass(frozen=True)
class Copied:
    id_column: str | None
    kept: list[str]

    @classmethod
    def of(cls, names: Names, options: PredictQuery, usual_id: str | None) -> "Copied":
        given = options.id_column
        id_column = (
            names.require(given, "id_column") if given else usual_id and names.find(usual_id)
        )
        return cls(
            id_column, list(dict.fromkeys(names.require(k, "keep") for k in options.keep or ()))
        )

    @property
    def names(self) -> list[str]:
        return [self.id_column, *self.kept] if self.id_column else self.kept

    def cells(self, table: Table, rows: Ints | slice) -> list[list[str] | None]:
        """[column, row] the ids, which are None without their column, and then the kept ones."""
        return [table.columns[k].cells(rows) if k else None for k in (self.id_column, *self.kept)]
