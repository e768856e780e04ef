"""Format 2. Data sets and models of format 1 stay as they are."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("trees", sa.Column("follow_up", sa.LargeBinary()))
    op.add_column("trees", sa.Column("cause_events", sa.LargeBinary()))
    op.add_column("models", sa.Column("blend", sa.LargeBinary()))
    op.add_column("jobs", sa.Column("memory_bytes", sa.BigInteger()))
    op.add_column("jobs", sa.Column("seconds", sa.Double()))
    op.add_column("jobs", sa.Column("result_bytes", sa.BigInteger()))
    op.execute("UPDATE jobs SET result_bytes = length(CAST(result AS TEXT))")
