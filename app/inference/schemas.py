from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from app.common.schemas import Answer, Request
from app.predictions.schemas import DEMO_PATIENT

Datatype = Literal[
    "BOOL", "UINT8", "UINT16", "UINT32", "UINT64", "INT8", "INT16", "INT32", "INT64",
    "FP16", "FP32", "FP64", "BYTES"
]  # fmt: skip
OutputName = Literal["risk", "median", "rmst", "survival", "chf", "times"]


class InputTensor(Request):
    name: str
    """A feature, or `times`."""
    shape: list[Annotated[int, Field(ge=0)]] = Field(max_length=2)
    """[rows] or [rows, 1]."""
    datatype: Datatype
    """The type of its elements."""
    data: list[Any] | None = None
    """Null, NaN or blank text is a missing value. Absent if it follows the JSON in binary."""
    parameters: dict[str, Any] | None = None
    """The protocol's parameters, such as `binary_data_size`."""


class RequestedOutput(Request):
    name: str
    """One of the model's `outputs`."""
    parameters: dict[str, Any] | None = None
    """The protocol's parameters, such as `binary_data`."""


def _example_tensor(name: str, value: object) -> dict[str, Any]:
    datatype = "BYTES" if isinstance(value, str) else "FP64"
    return {"name": name, "shape": [1], "datatype": datatype, "data": [value]}


class InferenceRequest(Request):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "inputs": [
                        _example_tensor(*each) for each in (DEMO_PATIENT | {"times": 365}).items()
                    ]
                }
            ]
        }
    )

    id: str | None = None
    """It is given back in the answer."""
    model_name: str | None = None
    """KServe's client sends it. The path alone says which model answers."""
    parameters: dict[str, Any] | None = None
    """`n_times`, `horizon`, `strict`, `level`, `extrapolate`, `discount_rate`, `as_of` and
    `elapsed_column`, which names an input, mean what they do in `predict`. So does `quantiles`,
    which may also be an input. `null_as` is a number to give in place of null. Others are
    ignored."""
    inputs: list[InputTensor]
    """One tensor for each feature."""
    outputs: list[RequestedOutput] | None = None
    """By default all, but `rmst` only with a `horizon`, and limits only with a `level`. If they
    are named here, `horizon` is by default the latest of the times, and `level` 0.95."""


class TensorMetadata(Answer):
    name: str
    """The feature or the output that it holds."""
    datatype: Datatype
    """The type of its elements."""
    shape: list[int]
    """Its size along each axis. -1 stands for any size."""


class OutputTensor(TensorMetadata):
    data: list[float | None]
    """Row by row. A median that is never reached is null, or the parameter `null_as`."""


class InferenceResponse(Answer):
    model_name: str
    """The name of the model that answered."""
    model_version: str
    """Its version."""
    id: str
    """That of the request."""
    parameters: dict[str, str]
    """`warnings` holds any warnings, as JSON text. `horizon` and `level` hold any default used."""
    outputs: list[OutputTensor]
    """One tensor for each output."""


class ModelMetadata(Answer):
    name: str
    """The model's name."""
    versions: list[str]
    """Those that can predict."""
    platform: str
    """Always `rsf`."""
    inputs: list[TensorMetadata]
    """One tensor for each feature."""
    outputs: list[TensorMetadata]
    """Those that a request can ask for."""
    optional_inputs: list[TensorMetadata]
    """The times. They are not among `inputs`, of which a request must send every one."""


class ServerMetadata(Answer):
    name: str
    """Always `rsf`."""
    version: str
    """The server's release."""
    extensions: list[str]
    """The protocol's extensions that it declares."""


class ServerHealth(Answer):
    live: bool = True
    """Always true. Any trouble is an error."""
    ready: bool = True
    """Always true too."""


class ModelReady(Answer):
    name: str
    """The model's name."""
    ready: bool = True
    """Always true. Any trouble is an error."""
