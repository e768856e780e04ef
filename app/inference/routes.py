import importlib.metadata
from functools import partial
from typing import Annotated

from fastapi import Path, Request, Response

from app.http.parameters import Ctx, Ref
from app.http.routing import router_for
from app.inference import service
from app.inference.schemas import (
    InferenceRequest,
    InferenceResponse,
    ModelMetadata,
    ModelReady,
    ServerHealth,
    ServerMetadata,
)
from app.models import service as models
from app.monitoring import routes as monitoring
from app.predictions import dispatch

probes = router_for("Open Inference Protocol", "/v2/health", access="public")
router = router_for("Open Inference Protocol", "/v2", access="predict")

Version = Annotated[str, Path(description="A version number, or an alias.", examples=["1"])]


@probes.get("/live")
async def v2_live() -> ServerHealth:
    """The process answers."""
    return ServerHealth()


@probes.get("/ready")
def v2_ready(context: Ctx) -> ServerHealth:
    """The database answers too, and takes writes."""
    monitoring.ready(context)
    return ServerHealth()


@router.get("")
def v2_server_metadata() -> ServerMetadata:
    """The server's name and version."""
    return ServerMetadata(name="rsf", version=importlib.metadata.version("rsf"), extensions=[])


@router.get("/models/{ref}")
def v2_model_metadata(context: Ctx, ref: Ref) -> ModelMetadata:
    """The model's inputs, one tensor per feature, and its outputs."""
    return service.metadata(context, models.load(context, ref))


@router.get("/models/{ref}/ready")
def v2_model_ready(context: Ctx, ref: Ref) -> ModelReady:
    """Answers 200 if the model can predict."""
    return ModelReady(name=models.load(context, ref).identity.name)


@router.post("/models/{ref}/infer", response_model=InferenceResponse)
async def v2_infer(ref: Ref, body: InferenceRequest, request: Request) -> Response:
    """Predict from one tensor per feature. An input `times` says where to read the curves."""
    read = partial(service.read_order, body, request.state.binary)
    return await dispatch.answer(request, ref, partial(service.most_rows, body), read)


@router.get("/models/{ref}/versions/{version}")
def v2_version_metadata(context: Ctx, ref: Ref, version: Version) -> ModelMetadata:
    """The metadata of one version."""
    return v2_model_metadata(context, f"{ref}@{version}")


@router.get("/models/{ref}/versions/{version}/ready")
def v2_version_ready(context: Ctx, ref: Ref, version: Version) -> ModelReady:
    """Answers 200 if the version can predict."""
    return v2_model_ready(context, f"{ref}@{version}")


@router.post("/models/{ref}/versions/{version}/infer", response_model=InferenceResponse)
async def v2_version_infer(
    ref: Ref, version: Version, body: InferenceRequest, request: Request
) -> Response:
    """Predict with one version."""
    return await v2_infer(f"{ref}@{version}", body, request)
