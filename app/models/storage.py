"""A forest in the database: one row per tree."""

import io
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import orjson
import sqlalchemy as sa
from sqlalchemy.orm import Session, undefer

from app.common.errors import ConflictError, NotFoundError
from app.database.orm import Json
from app.engine import Feature, Forest, InvalidInputError
from app.engine.arrays import Array, Ints, batches, narrow
from app.engine.stored import (
    VERSION,
    Kind,
    State,
    Trees,
    forest_of,
    read_state,
    state_of,
    write_state,
)
from app.models.card import Card
from app.models.orm import ModelRow, TreeRow
from app.models.schemas import ModelFeature

_NODE, _SPLIT, _WORD, _LEAF, _STEP = range(5)  # the columns of `Trees.bounds`
_BYTE_ARRAYS = {
    "kind": _NODE,
    **dict.fromkeys(("feature", "threshold", "missing_left", "guided", "statistic"), _SPLIT),
    **dict.fromkeys(("n_rows", "n_steps", "follow_up"), _LEAF),
    **dict.fromkeys(("time", "events", "at_risk", "cause_events"), _STEP),
}
_VALUES_PER_INSERT = 2_000_000


def save(session: Session, model_id: str, card: Card, forest: Forest, in_bag: Ints | None) -> None:
    """Give an existing model its forest."""
    trees, connection = forest.trees, session.connection()
    for part in batches(np.diff(trees.bounds.sum(axis=1)), _VALUES_PER_INSERT):
        columns = _tree_columns(trees[part], as_json=connection.dialect.name == "sqlite")
        columns["model_id"] = [model_id] * (part.stop - part.start)
        columns["position"] = range(part.start, part.stop)
        if in_bag is not None:
            columns["in_bag"] = list(map(np.ndarray.tobytes, in_bag[part]))
        _insert_trees(connection, columns)
    write_state(state_of(forest, with_trees=False), state := io.BytesIO())
    session.execute(
        sa.update(ModelRow)
        .where(ModelRow.id == model_id)
        .values(
            card=card.model_dump(),
            format_version=VERSION,
            size_bytes=stored_bytes(forest, in_bag),
            dtypes={name: _little_endian(trees.arrays()[name]).dtype.str for name in _BYTE_ARRAYS},
            state=state.getvalue(),
        )
    )


def stored_bytes(forest: Forest, in_bag: Ints | None) -> int:
    arrays = (*forest.trees.arrays().values(), state_of(forest, with_trees=False), in_bag)
    return sum(each.nbytes for each in arrays if each is not None)


def _little_endian(array: Array) -> Array:
    return array.astype(array.dtype.newbyteorder("<"), copy=False)


def _tree_columns(trees: Trees, as_json: bool) -> dict[str, Sequence[object]]:
    arrays, bounds, columns = trees.arrays(), trees.bounds.T, dict[str, Sequence[object]]()
    for name, unit in _BYTE_ARRAYS.items():
        array = _little_endian(arrays[name])
        data, edges = array.tobytes(), bounds[unit] * array.itemsize * math.prod(array.shape[1:])
        columns[name] = [data[first:stop] for first, stop in pairwise(edges.tolist())]

    def literals(values: Ints, edges: Ints) -> list[str]:
        parts = (values[first:stop] for first, stop in pairwise(edges.tolist()))
        texts = [orjson.dumps(part, option=orjson.OPT_SERIALIZE_NUMPY).decode() for part in parts]
        return texts if as_json else [f"{{{text[1:-1]}}}" for text in texts]

    (by_labels,) = trees.splits.n_words.nonzero()
    columns["mwcp"] = literals(trees.splits.words, bounds[_WORD])
    lengths = trees.splits.n_words[by_labels]
    columns["mwcp_lengths"] = literals(lengths, by_labels.searchsorted(bounds[_SPLIT]))
    return columns


def _insert_trees(connection: sa.Connection, columns: dict[str, Sequence[object]]) -> None:
    """Straight to the driver: SQLAlchemy's work per value would outlast a small forest's growth."""
    marks = ["?" if connection.dialect.paramstyle == "qmark" else "%s"] * len(columns)
    statement = f"INSERT INTO trees ({', '.join(columns)}) VALUES ({', '.join(marks)})"
    connection.exec_driver_sql(statement, list(zip(*columns.values(), strict=True)))


def load(session: Session, model_id: str) -> tuple[ModelRow, Card, Forest]:
    model = session.get(ModelRow, model_id, options=[undefer("*")])
    if model is None or model.dtypes is None:
        raise _deleted()
    if (model.format_version or 0) > VERSION or model.dtypes.keys() - _BYTE_ARRAYS.keys():
        raise _too_new(model)
    card = Card.model_validate(model.card)
    trees = _load_trees(session, model_id, model.dtypes, len(card.causes))
    if len(trees) != card.params.n_trees:
        raise _deleted()
    state = read_state(io.BytesIO(model.state)) if model.state else _older_state(model, card)
    try:
        return model, card, forest_of(state, tuple(map(engine_feature, card.features)), trees)
    except InvalidInputError as error:
        raise _too_new(model) from error


def _older_state(model: ModelRow, card: Card) -> State:
    """Formats 1 and 2 keep it in two columns and the card."""
    numbers = np.frombuffer(model.timeline or b"", "<f8")
    table = numbers[:-1].reshape(3 + len(card.causes), -1)
    arrays = {
        **dict(zip(("event_times", "training_events", "training_at_risk"), table, strict=False)),
        "training_cause_events": table[3:].T.ravel(),
        "weights": np.array(card.tree_weights or [], float),
    }
    if model.blend:
        arrays["blend"] = np.frombuffer(model.blend, "<f8")
    values = {
        "last_time": float(numbers[-1]),
        "scaled": True,
        "causes": [each.name for each in card.causes],
        "has_entry": bool(card.thinning),
    }
    return State("forest", values, arrays)


def _too_new(model: ModelRow) -> ConflictError:
    detail = f"The model has format {model.format_version}. It needs a newer version of rsf."
    return ConflictError("unknown_format", detail)


def engine_feature(feature: ModelFeature) -> Feature:
    labels = None if feature.labels is None else tuple(feature.labels)
    cut_points = None if feature.cut_points is None else tuple(feature.cut_points)
    return Feature(feature.name, labels, cut_points, feature.has_missing, feature.min, feature.max)


def _load_trees(session: Session, model_id: str, dtypes: Json, n_causes: int) -> Trees:
    names = [name for name in _BYTE_ARRAYS if name in dtypes]
    columns = [getattr(TreeRow, name) for name in names]
    query = sa.select(TreeRow.mwcp, TreeRow.mwcp_lengths, *columns)
    query = query.where(TreeRow.model_id == model_id).order_by(TreeRow.position)
    data = {name: bytearray() for name in (*names, "words")}
    n_nodes, lengths = [], []
    for words, some_lengths, *blobs in session.connection().execute(query):
        for name, blob in zip(names, blobs, strict=True):
            data[name] += blob
        if words:
            data["words"] += np.array(words, "<u4").tobytes()
            lengths += some_lengths
        n_nodes.append(len(blobs[0]))
    arrays = {name: np.frombuffer(data[name], dtypes.get(name, "<u4")) for name in data}
    by_cause = arrays.get("cause_events", np.zeros(0, np.uint8))
    arrays["cause_events"] = by_cause.reshape(len(arrays["time"]), n_causes)
    split_kind = arrays["kind"][arrays["kind"] != Kind.LEAF]
    n_words = np.zeros(len(split_kind), np.intp)
    n_words[split_kind == Kind.LABELS] = lengths
    return Trees.from_arrays(arrays | {"n_nodes": np.array(n_nodes), "n_words": narrow(n_words)})


def load_in_bag(session: Session, model_id: str) -> Ints:
    """[tree, byte] of a model that was trained here."""
    query = sa.select(TreeRow.in_bag).where(TreeRow.model_id == model_id)
    masks = [mask or b"" for mask in session.scalars(query.order_by(TreeRow.position))]
    if not masks:
        raise _deleted()
    return np.frombuffer(b"".join(masks), np.uint8).reshape(len(masks), -1)


def _deleted() -> NotFoundError:
    return NotFoundError("model_not_found", "The model was deleted just now.")
