"""Data sets, models, trees and jobs."""

from typing import Any

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None

TEXT, INTEGER, BYTES, JSON = sa.Text(), sa.BigInteger(), sa.LargeBinary(), sa.JSON()
MOMENT = sa.DateTime(timezone=True)
INTEGERS = sa.JSON().with_variant(postgresql.ARRAY(sa.BigInteger()), "postgresql")


def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def upgrade() -> None:
    create_datasets()
    create_models()
    create_jobs()


def create_datasets() -> None:
    op.create_table(
        "datasets",
        *required(TEXT, "id", "name"),
        *required(INTEGER, "n_rows"),
        *required(JSON, "columns", "detected", "warnings", "first_rows"),
        *required(MOMENT, "created_at"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_table(
        "dataset_columns",
        *required(TEXT, "dataset_id"),
        *required(INTEGER, "position", "part"),
        *required(BYTES, "data"),
        sa.PrimaryKeyConstraint("dataset_id", "position", "part"),
        sa.ForeignKeyConstraint(["dataset_id"], ["datasets.id"], ondelete="CASCADE"),
    )


def create_models() -> None:
    op.create_table(
        "model_names",
        *required(TEXT, "name"),
        *required(INTEGER, "last_version"),
        sa.PrimaryKeyConstraint("name"),
    )
    op.create_table(
        "models",
        *required(TEXT, "id", "name"),
        *required(INTEGER, "version"),
        *optional(TEXT, "job_id", "dataset_id"),
        *optional(INTEGER, "format_version", "size_bytes"),
        *required(MOMENT, "created_at"),
        *required(JSON, "card"),
        *optional(JSON, "dtypes"),
        *optional(BYTES, "timeline"),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name", "version"),
    )
    op.create_table(
        "trees",
        *required(TEXT, "model_id"),
        *required(INTEGER, "position"),
        *required(INTEGERS, "mwcp", "mwcp_lengths"),
        *optional(BYTES, "in_bag"),
        *required(BYTES, "kind", "feature", "threshold", "missing_left", "guided", "statistic"),
        *required(BYTES, "n_rows", "n_steps", "time", "events", "at_risk"),
        sa.PrimaryKeyConstraint("model_id", "position"),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"], ondelete="CASCADE"),
    )
    op.create_table(
        "model_aliases",
        *required(TEXT, "name", "alias", "model_id"),
        sa.PrimaryKeyConstraint("name", "alias"),
        sa.ForeignKeyConstraint(["model_id"], ["models.id"]),
    )
    op.create_index("ix_model_aliases_model_id", "model_aliases", ["model_id"])


def create_jobs() -> None:
    op.create_table(
        "jobs",
        *required(TEXT, "id", "kind", "status", "model_id"),
        *optional(TEXT, "dataset_id"),
        *required(INTEGER, "attempts", "claims"),
        *optional(sa.Double(), "lease_until"),
        *required(MOMENT, "created_at"),
        *optional(MOMENT, "finished_at"),
        *required(JSON, "progress", "request"),
        *optional(JSON, "error", "result"),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_jobs_status", "jobs", ["status"])
    op.create_index("ix_jobs_model_id", "jobs", ["model_id"])
    op.create_table(
        "idempotency_keys",
        *required(TEXT, "scope", "fingerprint", "resource_id"),
        *required(MOMENT, "created_at"),
        sa.PrimaryKeyConstraint("scope"),
    )
    op.create_index("ix_idempotency_keys_created_at", "idempotency_keys", ["created_at"])
