import sqlalchemy as sa

from app.audit.schemas import AuditEntry
from app.common.schemas import Page
from app.database.audit import AuditRow
from app.database.orm import in_utc, page
from app.runtime.context import Context


def list_all(
    context: Context, limit: int, cursor: str | None, target: str | None = None
) -> Page[AuditEntry]:
    query = sa.select(AuditRow.id, sa.literal(0))
    query = query.where(AuditRow.target == target if target else sa.true())
    with context.database.read() as session:
        ids, next_cursor = page(session, query, limit, cursor)
        chosen = sa.select(AuditRow).where(AuditRow.id.in_(ids)).order_by(AuditRow.id.desc())
        items = [
            AuditEntry.model_validate(vars(row) | {"at": in_utc(row.at)})
            for row in session.scalars(chosen)
        ]
    return Page(items=items, next_cursor=next_cursor)
