from app.audit import service
from app.audit.schemas import AuditEntry
from app.common.schemas import Page
from app.http.parameters import Ctx, Cursor, Limit
from app.http.routing import router_for

router = router_for("Operating", "/v1/audit")


@router.get("")
def list_audit(context: Ctx, limit: Limit = 50, cursor: Cursor = None) -> Page[AuditEntry]:
    """List every change in the project, with who made it. It holds nothing from any file."""
    return service.list_all(context, limit, cursor)
