from contextlib import ExitStack
from functools import partial
from tempfile import TemporaryFile
from typing import Annotated

from fastapi import Form, Path, Query, Request, Response, UploadFile
from starlette.concurrency import run_in_threadpool

from app.common.metadata import Tag
from app.common.schemas import Options, Page
from app.database.orm import Json
from app.http.downloads import Download
from app.http.openapi import OCTETS, binary_answer
from app.http.parameters import Ctx, Cursor, Idempotency, Limit, Ref, Wait
from app.http.routing import router_for
from app.jobs.waiting import until_ended
from app.models import refs, service, transfer
from app.models.schemas import HazardRatios, Model, Name, TrainRequest, Tree, Vimp
from app.models.tree_view import view_tree

router = router_for("Models", "/v1/models")

CauseQuery = Annotated[str | None, Query(description="One of its causes. By default any event.")]


class ModelUpload(Options):
    file: UploadFile
    """What `export` gave."""
    name: Name | None = None
    """By default the name that it was exported under. A forest from Python needs one."""


@router.post("", status_code=202, response_model=Model)
async def train_model(
    context: Ctx,
    request: TrainRequest,
    key: Idempotency,
    call: Request,
    response: Response,
    wait: Wait = 0,
) -> Json:
    """Train a forest. The answer is 202 however training ends, so check its `status`."""
    model_id = await run_in_threadpool(service.train, context, request, key.once(request))
    response.headers["Location"] = f"/v1/models/{model_id}"
    return await until_ended(call, wait, lambda: service.get(context, model_id))


@router.get("", response_model=Page[Model])
def list_models(
    context: Ctx,
    name: Annotated[Name | None, Query(description="Only the versions of this name.")] = None,
    tag: Annotated[Tag | None, Query(description="Only the models with this tag.")] = None,
    limit: Limit = 50,
    cursor: Cursor = None,
) -> Json:
    """List the models, with every version."""
    return service.list_all(context, name, tag, limit, cursor)


@router.get("/{ref}", response_model=Model)
async def get_model(
    context: Ctx, ref: Ref, call: Request, response: Response, wait: Wait = 0
) -> Json:
    """Show a model, or the progress of its training. For `name@alias`, `ETag` is the alias's."""
    model_id = await run_in_threadpool(service.resolve, context, ref, stored=False)
    if refs.is_alias(ref):
        response.headers["ETag"] = f'"{model_id}"'
    return await until_ended(call, wait, lambda: service.get(context, model_id))


@router.delete("/{ref}", status_code=204, response_class=Response)
def delete_model(context: Ctx, ref: Ref) -> None:
    """Delete one version, given by id or as `name@3`, and cancel its jobs."""
    service.delete(context, ref)


@router.get("/{ref}/trees/{index}")
def get_tree(context: Ctx, ref: Ref, index: Annotated[int, Path(ge=0, examples=[0])]) -> Tree:
    """Show one tree, counted from 0, with its splits and the curves of its leaves."""
    return view_tree(service.load(context, ref).forest, index)


@router.get("/{ref}/vimp")
def get_vimp(context: Ctx, ref: Ref, cause: CauseQuery = None) -> Vimp:
    """Show the permutation importance that was computed in training."""
    return service.training_vimp(context, ref, cause)


@router.get("/{ref}/hazard-ratios")
def get_hazard_ratios(context: Ctx, ref: Ref, cause: CauseQuery = None) -> HazardRatios:
    """Show the Cox member's effects: a ratio for each label, and a curve for each number."""
    return service.hazard_ratios(context, ref, cause)


@router.get("/{ref}/export", response_class=Response, responses=binary_answer())
def export_model(context: Ctx, ref: Ref) -> Response:
    """Download the model as one versioned file, which holds no training rows."""
    model = service.load(context, ref)
    with ExitStack() as cleanup:
        file = cleanup.enter_context(TemporaryFile())
        transfer.export(model, service.metadata_of(context, model.identity.id), file)
        headers, name = (
            {"Content-Length": str(file.tell()), "Content-Type": OCTETS},
            model.identity.name,
        )
        file.seek(0)
        blocks = iter(partial(file.read, 1 << 20), b"")
        return Download(blocks, f"{name}-{model.identity.version}.rsf", headers, cleanup.pop_all())


@router.post("/import", status_code=201, response_model=Model)
def import_model(
    context: Ctx,
    upload: Annotated[ModelUpload, Form(media_type="multipart/form-data")],
    key: Idempotency,
    response: Response,
) -> Json:
    """Add an exported or saved model, as a new version of its name. It is checked in full."""
    file = upload.file.file
    model_id = transfer.import_model(context, file, upload.name, key.once(upload, file))
    response.headers["Location"] = f"/v1/models/{model_id}"
    return service.get(context, model_id)
