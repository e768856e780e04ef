from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.database.orm import Base, Json
from app.database.projects import OfSubjects


class DatasetRow(OfSubjects, Base):
    __tablename__ = "datasets"

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    n_rows: Mapped[int]
    columns: Mapped[list[Json]]
    detected: Mapped[Json]
    warnings: Mapped[list[Json]]
    first_rows: Mapped[list[Json]]
    created_at: Mapped[datetime]


class ColumnRow(Base):
    """A column's bytes, in parts small enough for either database."""

    __tablename__ = "dataset_columns"

    dataset_id: Mapped[str] = mapped_column(
        sa.ForeignKey(DatasetRow.id, ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)  # -1 holds each row's line in the file
    part: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]
