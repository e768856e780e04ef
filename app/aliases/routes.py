from typing import Annotated

from fastapi import Header, Path, Query, Response

from app.aliases import service
from app.aliases.schemas import AliasChange, Gates
from app.common.schemas import Page
from app.database.orm import Json
from app.http.parameters import Ctx, Cursor, Limit, Ref
from app.http.routing import router_for
from app.models.schemas import Model, Name

router = router_for("Models", "/v1/models/{ref}/aliases/{alias}")

Alias = Annotated[
    Name,
    Path(
        description="A name for one version, which can later be moved to another.",
        openapi_examples={"production": {"value": "production"}},
    ),
]
IfMatch = Annotated[
    str | None,
    Header(
        alias="If-Match",
        description="The alias's `ETag`, or the number of the version that it should now mean. "
        "If it means another, the answer is a 412.",
    ),
]


@router.put("", response_model=Model)
def set_alias(
    context: Ctx,
    ref: Ref,
    alias: Alias,
    gates: Annotated[Gates, Query()],
    response: Response,
    if_match: IfMatch = None,
) -> Json:
    """Point `name@alias` at this version. It warns `inputs_changed` if callers may suffer."""
    model = service.move(context, ref, alias, gates, if_match)
    response.headers["ETag"] = f'"{model["id"]}"'
    return model


@router.delete("", status_code=204, response_class=Response)
def delete_alias(context: Ctx, ref: Ref, alias: Alias, if_match: IfMatch = None) -> None:
    """Remove an alias. The model stays."""
    service.remove(context, ref, alias, if_match)


@router.get("/history")
def get_alias_history(
    context: Ctx, ref: Ref, alias: Alias, limit: Limit = 50, cursor: Cursor = None
) -> Page[AliasChange]:
    """List the versions that an alias of this name has had, and who moved it."""
    return service.history(context, ref, alias, limit, cursor)
