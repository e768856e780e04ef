"""A forest in the database: one row per tree."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import sqlalchemy as sa
from sqlalchemy.orm import Session, undefer

from app.database import Json
from app.engine import Feature, Forest
from app.engine.arrays import Array, Ints, batches, narrow
from app.engine.data import Timeline
from app.engine.trees import Kind, Trees
from app.errors import ConflictError, NotFoundError
from app.models.schemas import Card, ModelFeature
from app.models.tables import ModelRow, TreeRow

FORMAT_VERSION = 1

_NODE, _SPLIT, _WORD, _LEAF, _STEP = range(5)  # the columns of `Trees.bounds`
_BYTE_ARRAYS = {
    "kind": _NODE,
    **dict.fromkeys(("feature", "threshold", "missing_left", "guided", "statistic"), _SPLIT),
    **dict.fromkeys(("n_rows", "n_steps"), _LEAF),
    **dict.fromkeys(("time", "events", "at_risk"), _STEP),
}
_VALUES_PER_INSERT = 2_000_000


def save(session: Session, model_id: str, card: Card, forest: Forest, in_bag: Ints | None) -> None:
    """Give an existing model its forest."""
    trees = forest.trees
    arrays = {name: _little_endian(array) for name, array in trees.arrays().items()}
    for part in batches(np.diff(trees.bounds.sum(axis=1)), _VALUES_PER_INSERT):
        rows = list(_tree_rows(model_id, forest, arrays, in_bag, part))
        session.connection().execute(sa.insert(TreeRow), rows)
    line = forest.timeline
    timeline = np.concatenate(
        (line.times, line.events, line.at_risk, [line.last_time]), dtype="<f8"
    )
    session.execute(
        sa.update(ModelRow)
        .where(ModelRow.id == model_id)
        .values(
            card=card.model_dump(),
            format_version=FORMAT_VERSION,
            size_bytes=stored_bytes(forest, in_bag),
            dtypes={name: arrays[name].dtype.str for name in _BYTE_ARRAYS},
            timeline=timeline.tobytes(),
        )
    )


def stored_bytes(forest: Forest, in_bag: Ints | None) -> int:
    arrays = (*forest.trees.arrays().values(), in_bag)
    return sum(a.nbytes for a in arrays if a is not None) + 8 * (3 * len(forest.timeline.times) + 1)


def _little_endian(array: Array) -> Array:
    return array.astype(array.dtype.newbyteorder("<"), copy=False)


def _tree_rows(
    model_id: str, forest: Forest, arrays: dict[str, Array], in_bag: Ints | None, part: slice
) -> Iterator[Json]:
    bounds = forest.trees.bounds[part.start : part.stop + 1].tolist()
    for position, (first, stop) in enumerate(pairwise(bounds), part.start):
        row: Json = {
            name: arrays[name][first[unit] : stop[unit]].tobytes()
            for name, unit in _BYTE_ARRAYS.items()
        }
        lengths = arrays["n_words"][first[_SPLIT] : stop[_SPLIT]]
        yield row | {
            "model_id": model_id,
            "position": position,
            "mwcp": arrays["words"][first[_WORD] : stop[_WORD]].tolist(),
            "mwcp_lengths": lengths[lengths > 0].tolist(),
            "in_bag": None if in_bag is None else in_bag[position].tobytes(),
        }


def load(session: Session, model_id: str) -> tuple[ModelRow, Card, Forest]:
    model = session.get(ModelRow, model_id, options=[undefer("*")])
    if model is None or model.dtypes is None or model.timeline is None:
        raise _deleted()
    if model.format_version != FORMAT_VERSION:
        detail = f"The model has format {model.format_version}. It needs a newer version of rsf."
        raise ConflictError("unknown_format", detail)
    card = Card.model_validate(model.card)
    trees = _load_trees(session, model_id, model.dtypes)
    if len(trees) != card.params.n_trees:
        raise _deleted()
    values = np.frombuffer(model.timeline, "<f8")
    times, events, at_risk = values[:-1].reshape(3, -1)
    timeline = Timeline(times, events.astype(int), at_risk.astype(int), float(values[-1]))
    weights = None if card.tree_weights is None else np.array(card.tree_weights)
    return model, card, Forest(tuple(map(engine_feature, card.features)), timeline, trees, weights)


def engine_feature(feature: ModelFeature) -> Feature:
    labels = None if feature.labels is None else tuple(feature.labels)
    cut_points = None if feature.cut_points is None else tuple(feature.cut_points)
    return Feature(feature.name, labels, cut_points, feature.has_missing)


def _load_trees(session: Session, model_id: str, dtypes: Json) -> Trees:
    columns = [getattr(TreeRow, name) for name in _BYTE_ARRAYS]
    query = sa.select(TreeRow.mwcp, TreeRow.mwcp_lengths, *columns)
    query = query.where(TreeRow.model_id == model_id).order_by(TreeRow.position)
    data = {name: bytearray() for name in (*_BYTE_ARRAYS, "words")}
    n_nodes, lengths = [], []
    for words, some_lengths, *blobs in session.connection().execute(query):
        for name, blob in zip(_BYTE_ARRAYS, blobs, strict=True):
            data[name] += blob
        if words:
            data["words"] += np.array(words, "<u4").tobytes()
            lengths += some_lengths
        n_nodes.append(len(blobs[0]))
    arrays = {name: np.frombuffer(data[name], dtypes.get(name, "<u4")) for name in data}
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
