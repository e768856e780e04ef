"""A forest as a state, and back. The exported file and the database both go through here."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..base.errors import require
from ..data.features import Feature
from ..data.fingerprint import Fingerprint
from ..intervals.refits import Refits
from ..model.layers import Layer
from ..model.process import Process
from ..model.state import State, typed, typed_tuple
from ..monitoring.reference import Reference
from ..outcomes.life_table import LifeTable
from ..outcomes.outcomes import FOLDS
from ..tails.tail import Tail
from ..trees.flat import Trees
from ..trees.stored import COUNTS, DTYPES, FLOATS, check_types, in_stored_types
from .blend import Blend
from .calibrator import Calibrator
from .forest import Forest

LAYERS: dict[str, type[Layer]] = {each.kind: each for each in (Blend, Calibrator, Refits)}

_DTYPES = {
    **DTYPES,
    **dict.fromkeys(("training_events", "training_at_risk"), FLOATS + COUNTS),
    **dict.fromkeys(("event_times", "weights", "training_cause_events", "blend"), FLOATS),
}


def state_of(forest: Forest, with_trees: bool = True) -> State:
    """All but its features and its record."""
    table = forest.timeline
    given = (forest.trees.arrays() if with_trees else {}) | {
        "event_times": table.times,
        "training_events": table.events,
        "training_at_risk": table.at_risk,
        "weights": np.zeros(0) if forest.weights is None else forest.weights,
    }
    if table.cause_events is not None:
        given["training_cause_events"] = table.cause_events
    values = {
        "last_time": table.last_time,
        "scaled": forest.scaled,
        "causes": list(forest.causes),
        "has_entry": forest.has_entry,
        "first_entry": forest.first_entry,
        **forest.process.values(),
        "fingerprint": forest.fingerprint and list(forest.fingerprint),
    }
    arrays = in_stored_types(given, _DTYPES)
    layers = tuple(layer.state() for layer in forest.every_layer)
    beside = tuple(each.state() for each in (forest.reference, forest.tail) if each)
    return State("forest", values, arrays, layers + beside)


def forest_of(state: State, features: tuple[Feature, ...], trees: Trees | None = None) -> Forest:
    """The trees are those of the state, unless they are given. They are not checked here."""
    arrays, values = dict(state.arrays), state.values
    check_types(arrays, _DTYPES)
    tails = [each for each in state.children if each.kind == Tail.kind]
    references = [each for each in state.children if each.kind == Reference.kind]
    children = tuple(k for k in state.children if k.kind not in (Tail.kind, Reference.kind))
    kinds = {state.kind} - {"forest"} | {each.kind for each in children} - LAYERS.keys()
    require(not kinds, "The file has parts that need a newer rsf.")
    require(features, "There are no features.")
    times, causes = arrays["event_times"], typed_tuple(values.get("causes", []), str) or ()
    table = LifeTable(
        times,
        arrays["training_events"].astype(np.float64),
        arrays["training_at_risk"].astype(np.float64),
        typed(values["last_time"], float),
        arrays["training_cause_events"].reshape(len(times), len(causes)) if causes else None,
    )
    if trees is None:
        if causes or "cause_events" in arrays:
            arrays["cause_events"] = arrays["cause_events"].reshape(
                len(arrays["time"]), len(causes)
            )
        trees = Trees.from_arrays(arrays)
    fingerprint = typed_tuple(values.get("fingerprint"), str)
    first_entry, process = values.get("first_entry"), Process.restore(values, causes)
    forest = Forest(
        features,
        table,
        trees,
        arrays["weights"] if len(arrays["weights"]) else None,
        typed(values["scaled"], bool),
        causes,
        typed(values.get("has_entry", False), bool),
        fingerprint=Fingerprint(*fingerprint) if fingerprint else None,
        first_entry=None if first_entry is None else typed(first_entry, float),
        tail=Tail.restore(tails[0], table, len(features), process.repeats) if tails else None,
        process=process,
        reference=Reference.restore(references[0], features) if references else None,
    )
    require(len(references) < 2, "There is more than one reference for drift.")
    require(len(tails) < 2, "There is more than one tail.")
    if "blend" in arrays:
        children = (_blend_of_format_2(arrays["blend"], features, len(times)), *children)
    layers = [LAYERS[each.kind].restore(each, features, table) for each in children]
    blend = layers[0] if layers and isinstance(layers[0], Blend) else None
    require(not any(isinstance(each, Blend) for each in layers[1:]), "The blend must come first.")
    return replace(forest, blend=blend, layers=tuple(layers[bool(blend) :]))


def _blend_of_format_2(values: Floats, features: Sequence[Feature], n_times: int) -> State:
    wrong = "The Cox model's arrays have wrong lengths or values."
    require(len(values) > 2 + n_times and values[1] in range(2, 256), wrong)
    shape = (sum(each.kind == "numeric" for each in features), int(values[1]))
    knots, effects = np.split(values[2 : -1 - n_times], [shape[0] * shape[1]])
    require(len(knots) == shape[0] * shape[1] and len(effects) % (1 + FOLDS) == 0, wrong)
    arrays = {
        "knots": knots.reshape(shape),
        "effects": effects.reshape(1 + FOLDS, len(effects) // (1 + FOLDS)),
        "hazard": values[-1 - n_times :],
    }
    return State("blend", {"forest_weight": float(values[0])}, {}, (State("cox", {}, arrays),))
