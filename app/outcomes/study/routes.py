from app.http.parameters import Ctx
from app.http.routing import router_for
from app.outcomes.schemas import OutcomePreview, TrainingRoles
from app.outcomes.study import preview

router = router_for("Data sets", "/v1/datasets", access="read")


@router.post("/{dataset_id}/outcome")
def preview_outcome(context: Ctx, dataset_id: str, roles: TrainingRoles) -> OutcomePreview:
    """Show the events, the censored rows and the curve that training with these roles would see."""
    return preview.describe(context, dataset_id, roles)
