"""Projects, keys, the audit log and models' metadata. What is stored joins the project default."""

import secrets
import time
import uuid
from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

TEXT, INTEGER, JSON, MOMENT = sa.Text(), sa.BigInteger(), sa.JSON(), sa.DateTime(timezone=True)


def project() -> sa.Column[str]:
    return sa.Column("project", TEXT, nullable=False, server_default="default")


def upgrade() -> None:
    add_projects()
    create_keys()
    begin_histories(create_audit())


def add_projects() -> None:
    op.add_column("datasets", project())
    op.add_column("jobs", project())
    for name, kind in (("key", TEXT), ("request_id", TEXT), ("other_dataset_ids", JSON)):
        op.add_column("jobs", sa.Column(name, kind))
    op.create_index("ix_jobs_project_lease_until", "jobs", ["project", "lease_until"])
    op.create_table(
        "cancelled_trainings",
        sa.Column("model_id", TEXT, nullable=False),
        sa.PrimaryKeyConstraint("model_id"),
    )
    # SQLite changes a constraint by copying the table. Were its foreign keys enforced meanwhile,
    # dropping the old copy of `models` would delete every tree.
    connection = op.get_bind()
    if connection.dialect.name == "sqlite" and connection.scalar(sa.text("PRAGMA foreign_keys")):
        raise RuntimeError("Migrate with `rsf migrate`, which turns SQLite's foreign keys off.")
    with op.batch_alter_table("models") as table:
        table.add_column(project())
        for name, kind in (("description", TEXT), ("tags", JSON), ("time_unit", TEXT)):
            table.add_column(sa.Column(name, kind))
        table.drop_constraint(op.f("uq_models_name_version"), type_="unique")
        table.create_unique_constraint(
            op.f("uq_models_project_name_version"), ["project", "name", "version"]
        )
    for name, key in (("model_names", ["name"]), ("model_aliases", ["name", "alias"])):
        with op.batch_alter_table(name) as table:
            table.add_column(project())
            table.drop_constraint(op.f(f"pk_{name}"), type_="primary")
            table.create_primary_key(op.f(f"pk_{name}"), ["project", *key])


def create_keys() -> None:
    op.create_table(
        "api_keys",
        *(sa.Column(name, TEXT, nullable=False) for name in ("digest", "name", "role", "project")),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
        sa.PrimaryKeyConstraint("digest"),
    )
    is_live = sa.text("revoked_at IS NULL")
    op.create_index(
        "ix_api_keys_name",
        "api_keys",
        ["name"],
        unique=True,
        sqlite_where=is_live,
        postgresql_where=is_live,
    )


def create_audit() -> sa.Table:
    table = op.create_table(
        "audit",
        project(),
        *(sa.Column(name, TEXT, nullable=False) for name in ("id", "action", "target")),
        sa.Column("at", MOMENT, nullable=False),
        *(sa.Column(name, TEXT) for name in ("key", "request_id", "model_id", "detail")),
        sa.Column("version", INTEGER),
        sa.PrimaryKeyConstraint("id"),
    )
    op.create_index("ix_audit_project_id", "audit", ["project", "id"])
    op.create_index("ix_audit_project_target", "audit", ["project", "target"])
    return table


def begin_histories(audit: sa.Table) -> None:
    """So that an alias's history starts with the version that it has now."""
    aliases = sa.text(
        "SELECT models.name, alias, id, version FROM model_aliases JOIN models ON id = model_id"
    )
    common = {"action": "alias.set", "at": datetime.now(UTC), "detail": "set before the log began"}
    entries = [
        {"id": new_id(), "target": f"{name}@{alias}", "model_id": model_id, "version": version}
        for name, alias, model_id, version in op.get_bind().execute(aliases)
    ]
    op.bulk_insert(audit, [common | each for each in entries])


def new_id() -> str:
    """A version 7 UUID, which sorts before those of any later millisecond."""
    high = time.time_ns() // 1_000_000 << 16 | 7 << 12
    return str(uuid.UUID(int=high << 64 | 2 << 62 | secrets.randbits(62)))
