from app.database.orm import Json
from app.http.parameters import Ctx, Ref
from app.http.routing import router_for
from app.metadata import service
from app.metadata.schemas import MetadataChange, Signature
from app.models.schemas import Model

router = router_for("Models", "/v1/models")
for_callers = router_for("Predictions", "/v1/models", access="predict")


@router.patch("/{ref}", response_model=Model)
def update_model(context: Ctx, ref: Ref, body: MetadataChange) -> Json:
    """Change one version's description, tags or time unit."""
    return service.change(context, ref, body)


@for_callers.get("/{ref}/signature")
def get_signature(context: Ctx, ref: Ref) -> Signature:
    """Show what a model takes and gives: its features, causes, outputs and time unit."""
    return service.signature(context, ref)
