"""Format 2. Rows of format 1 stay as they are."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("trees", sa.Column("follow_up", sa.LargeBinary()))
    op.add_column("trees", sa.Column("cause_events", sa.LargeBinary()))
    op.add_column("models", sa.Column("blend", sa.LargeBinary()))
