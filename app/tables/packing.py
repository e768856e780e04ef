"""A column as bytes. docs/reference/formats.md describes them."""

import struct

import numpy as np
import pyarrow as pa

from app.tables.number_column import NumberColumn
from app.tables.table import Column

_HEAD = struct.Struct("<qq")  # the number of texts, and the bytes of a code
_COUNT = struct.Struct("<q")  # negative, which tells it from a head
_NO_TEXTS = pa.array([], pa.large_string())


def pack(column: Column) -> bytes:
    if not isinstance(column, NumberColumn):
        return _pack_texts(column)
    own = _pack_texts(Column(column.own_texts, column.codes))
    padding = bytes(-column.n_texts % 8)
    values = np.ascontiguousarray(column.values, "<f8")
    return b"".join((_COUNT.pack(-column.n_texts), values.data, column.forms.data, padding, own))


def unpack(data: bytes, n_rows: int) -> Column:
    count = -_COUNT.unpack_from(data)[0]
    if count <= 0:
        return _unpack_texts(memoryview(data), n_rows)
    values = np.frombuffer(data, "<f8", count, _COUNT.size)
    forms = np.frombuffer(data, np.uint8, count, _COUNT.size + values.nbytes)
    own = _unpack_texts(memoryview(data)[_COUNT.size + 9 * count + -count % 8 :], n_rows)
    return NumberColumn(values, forms, own.texts, own.codes)


def _pack_texts(column: Column) -> bytes:
    texts, codes = column.texts.cast(pa.large_string()), column.codes
    _, offsets, characters = texts.buffers()
    edges = np.frombuffer(offsets, np.int64)[texts.offset :][: len(texts) + 1]
    return b"".join(
        (
            _HEAD.pack(len(texts), codes.itemsize),
            (edges - edges[0]).astype("<i8").data,
            np.ascontiguousarray(codes, f"<u{codes.itemsize}").data,
            memoryview(characters or b"")[edges[0] : edges[-1]],
        )
    )


def _unpack_texts(data: memoryview, n_rows: int) -> Column:
    n_texts, code_bytes = _HEAD.unpack_from(data)
    start = _HEAD.size + 8 * (n_texts + 1)
    codes = np.frombuffer(data, f"<u{code_bytes}", n_rows, start)
    if not n_texts:
        return Column(_NO_TEXTS, codes)
    buffer = pa.py_buffer(data)
    buffers = [None, buffer.slice(_HEAD.size), buffer.slice(start + codes.nbytes)]
    return Column(pa.Array.from_buffers(pa.large_string(), n_texts, buffers), codes)
