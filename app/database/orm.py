"""What the tables share: their base class, ids, times and paging."""

import secrets
import time
import uuid
from datetime import UTC, datetime
from typing import Any, ClassVar

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql
from sqlalchemy.orm import DeclarativeBase, InstrumentedAttribute, Session

Json = dict[str, Any]
PAGE_BYTES = 4 << 20
ID_PATTERN = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$"
DEMO_DATASET_ID = "00000000-0000-7000-8000-000000000000"  # fixed, so that examples can name it


class Base(DeclarativeBase):
    metadata = sa.MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar[dict[object, object]] = {
        str: sa.Text(),
        int: sa.BigInteger(),
        float: sa.Double(),
        datetime: sa.DateTime(timezone=True),
        Json: sa.JSON(none_as_null=True),
        list[Json]: sa.JSON(none_as_null=True),
        list[str]: sa.JSON(none_as_null=True),
        list[int]: sa.JSON().with_variant(postgresql.ARRAY(sa.BigInteger()), "postgresql"),
    }


def new_id() -> str:
    """A version 7 UUID. It sorts by time, and starts with a digit, which no model name does."""
    milliseconds, rest = divmod(time.time_ns(), 1_000_000)
    high = milliseconds << 16 | 7 << 12 | rest * 4096 // 1_000_000
    return str(uuid.UUID(int=high << 64 | 2 << 62 | secrets.randbits(62)))


def now() -> datetime:
    return datetime.now(UTC)


def in_utc(moment: datetime) -> datetime:
    """SQLite keeps no time zone."""
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def text_size(*columns: InstrumentedAttribute[Any]) -> sa.ColumnElement[int]:
    """Of JSON columns, in characters."""
    sizes = (sa.func.coalesce(sa.func.length(sa.cast(each, sa.Text)), 0) for each in columns)
    return sum(sizes, sa.literal(0))


def page(
    session: Session,
    query: sa.Select[str, int],
    limit: int,
    cursor: str | None,
) -> tuple[dict[str, int], str | None]:
    """The newest ids before the cursor with their sizes, and the cursor of the page after them.

    The query selects a row's id and its size. A page holds one row at least, however large.
    """
    key, sizes = query.selected_columns[0], dict[str, int]()
    query = query.where(key < cursor if cursor else sa.true()).order_by(key.desc()).limit(limit + 1)
    total = 0
    for row_id, size in session.execute(query).all():
        total += size
        if len(sizes) == limit or (sizes and total > PAGE_BYTES):
            return sizes, min(sizes)
        sizes[row_id] = size
    return sizes, None
