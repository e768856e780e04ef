"""Input tensors as lists of cells."""

import io
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from app.common.errors import InvalidError, quote
from app.inference.schemas import InputTensor


def read_tensors(tensors: Sequence[InputTensor], binary: bytes) -> dict[str, list[Any]]:
    """`binary` follows the JSON, as Triton's clients send it by default."""
    columns, stream = dict[str, list[Any]](), io.BytesIO(binary)
    for tensor in tensors:
        try:
            cells = _flatten(tensor.data) if tensor.data is not None else _unpack(tensor, stream)
            if tensor.name in columns:
                raise ValueError("it is given twice")
            if len(cells) != math.prod(tensor.shape) or sum(size > 1 for size in tensor.shape) > 1:
                raise ValueError(f"its shape must be [{len(cells)}] or [{len(cells)}, 1]")
            columns[tensor.name] = [_exact(cell, tensor.datatype) for cell in cells]
        except ValueError as error:
            detail = f"The input {quote(tensor.name)} cannot be read: {error}."
            raise InvalidError("invalid_tensor", detail, column=tensor.name) from error
    return columns


def _flatten(data: list[Any]) -> list[Any]:
    return [cell for each in data for cell in (each if isinstance(each, list) else [each])]


def _unpack(tensor: InputTensor, stream: io.BytesIO) -> list[Any]:
    size = (tensor.parameters or {}).get("binary_data_size")
    if type(size) is not int or not 0 <= size < 1 << 60 or len(data := stream.read(size)) != size:
        raise ValueError("it has no `data`, and its `binary_data_size` is absent or wrong")
    if tensor.datatype != "BYTES":
        dtype = np.dtype(tensor.datatype.lower().replace("fp", "float")).newbyteorder("<")
        return list(np.frombuffer(data, dtype).tolist())
    cells, start = [], 0
    while start < size:  # each text follows its length
        stop = start + 4 + int.from_bytes(data[start : start + 4], "little")
        if stop > size:
            raise ValueError("a text runs past its end")
        cells.append(data[start + 4 : stop].decode())
        start = stop
    return cells


def _exact(cell: Any, datatype: str) -> Any:
    """A narrow float means its shortest decimal. Else 0.1 would pass a threshold of 0.1."""
    if not isinstance(cell, float):
        return cell
    if datatype in ("FP16", "FP32"):
        with np.errstate(over="ignore"):
            narrow = np.float16(cell) if datatype == "FP16" else np.float32(cell)
        cell = float(str(narrow)) if float(narrow) == cell else cell
    if math.isinf(cell):
        raise ValueError("a value is infinite")
    return None if math.isnan(cell) else cell
