"""docs/reference/formats.md describes these tables for people who read them with SQL."""

from datetime import datetime

import sqlalchemy as sa
from sqlalchemy.orm import Mapped, mapped_column

from app.database.orm import Base, Json
from app.database.projects import Owned, project_column


class NameRow(Owned, Base):
    """Outlives its models, so that a version number is never reused."""

    __tablename__ = "model_names"

    project: Mapped[str] = project_column(is_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    last_version: Mapped[int]


class ModelRow(Owned, Base):
    __tablename__ = "models"
    __table_args__ = (sa.UniqueConstraint("project", "name", "version"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    version: Mapped[int]
    job_id: Mapped[str | None]  # none if it was imported
    dataset_id: Mapped[str | None]  # may be deleted by now
    card: Mapped[Json]
    created_at: Mapped[datetime]
    description: Mapped[str | None]
    tags: Mapped[list[str] | None]
    time_unit: Mapped[str | None]  # as it was given

    # Null until the forest is stored. After that, only the three columns above can change.
    format_version: Mapped[int | None]
    size_bytes: Mapped[int | None]
    dtypes: Mapped[Json | None] = mapped_column(deferred=True)  # of the arrays in `trees`
    state: Mapped[bytes | None] = mapped_column(deferred=True)  # all but the trees and features
    # Formats 1 and 2 have these in its place.
    timeline: Mapped[bytes | None] = mapped_column(deferred=True)
    blend: Mapped[bytes | None] = mapped_column(deferred=True)  # null without a Cox model


class TreeRow(Base):
    __tablename__ = "trees"

    model_id: Mapped[str] = mapped_column(
        sa.ForeignKey(ModelRow.id, ondelete="CASCADE"), primary_key=True
    )
    position: Mapped[int] = mapped_column(primary_key=True)

    mwcp: Mapped[list[int]]  # the words of its splits on labels, end to end
    mwcp_lengths: Mapped[list[int]]  # one per such split
    in_bag: Mapped[bytes | None]

    kind: Mapped[bytes]
    feature: Mapped[bytes]
    threshold: Mapped[bytes]
    missing_left: Mapped[bytes]
    guided: Mapped[bytes]
    statistic: Mapped[bytes]
    n_rows: Mapped[bytes]
    n_steps: Mapped[bytes]
    time: Mapped[bytes]
    events: Mapped[bytes]
    at_risk: Mapped[bytes]
    follow_up: Mapped[bytes | None]  # this and the next are null in format 1
    cause_events: Mapped[bytes | None]


class AliasRow(Owned, Base):
    __tablename__ = "model_aliases"

    project: Mapped[str] = project_column(is_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    alias: Mapped[str] = mapped_column(primary_key=True)
    model_id: Mapped[str] = mapped_column(sa.ForeignKey(ModelRow.id), index=True)
