"""Trees as the arrays of a file, and the checks that these must pass."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..base.arrays import Array, Ints, narrow, totals
from ..base.errors import require
from ..data.features import Feature
from ..model.state import State
from .flat import WORD_BITS, Kind, Trees, words_for

COUNTS, FLAGS, FLOATS = ("|u1", "<u2", "<u4"), ("|b1",), ("<f8",)
Dtypes = Mapping[str, tuple[str, ...]]
DTYPES: Dtypes = {
    **dict.fromkeys(("n_nodes", "feature", "n_words", "n_rows", "n_steps"), COUNTS),
    **dict.fromkeys(("time", "events", "at_risk", "cause_events"), COUNTS),
    **dict.fromkeys(("threshold", "follow_up"), FLOATS),
    **dict.fromkeys(("missing_left", "guided"), FLAGS),
    **{"kind": ("|u1",), "words": ("<u4",), "statistic": ("<f4",)},
}


def in_stored_types(arrays: Mapping[str, Array], dtypes: Dtypes) -> dict[str, Array]:
    return {
        name: narrow(each.ravel())
        if dtypes[name] is COUNTS
        else each.ravel().astype(dtypes[name][0], copy=False)
        for name, each in arrays.items()
    }


def check_types(arrays: Mapping[str, Array], dtypes: Dtypes) -> None:
    # A part that is not understood might change every curve.
    require(arrays.keys() <= dtypes.keys(), "The file has arrays that need a newer rsf.")
    for name, array in arrays.items():
        is_sound = array.dtype.str in dtypes[name] and array.ndim == 1
        require(is_sound, f"The array {name} has a wrong type.")


def bare_state(trees: Trees) -> State:
    arrays = {k: v for k, v in trees.arrays().items() if k not in ("cause_events", "follow_up")}
    return State("trees", {}, in_stored_types(arrays, DTYPES))


def bare_trees(state: State, features: Sequence[Feature]) -> Trees:
    """Fully checked."""
    check_types(state.arrays, DTYPES)
    trees = Trees.from_arrays(state.arrays)
    check_structure(trees, features)
    return trees


def check_structure(trees: Trees, features: Sequence[Feature]) -> None:
    _check_shape(trees)
    _check_splits(trees, np.array([len(each.labels or ()) for each in features]))


def _check_shape(trees: Trees) -> None:
    n_nodes, is_split = trees.n_nodes, trees.kind != Kind.LEAF
    require(len(n_nodes) and (n_nodes % 2 == 1).all(), "Each tree needs an odd number of nodes.")
    require(n_nodes.sum() == len(is_split), "The trees' sizes do not add up to their nodes.")
    require((trees.kind <= max(Kind)).all(), "A node is of an unknown kind.")
    require((totals(is_split, n_nodes) == n_nodes // 2).all(), "A split lacks a daughter.")
    require(
        (trees.left_daughters() > np.flatnonzero(is_split)).all(),
        "A tree has a cycle: a split's daughters do not come after it.",
    )
    s, v = trees.splits, trees.leaves
    for arrays, length in (
        (
            (s.feature, s.threshold, s.missing_left, s.guided, s.statistic, s.n_words),
            is_split.sum(),
        ),
        ((s.words,), s.n_words.sum()),
        ((v.n_rows, v.n_steps, v.follow_up), len(is_split) - is_split.sum()),
        ((v.time, v.events, v.at_risk), v.n_steps.sum()),
    ):
        require(all(len(each) == length for each in arrays), "The arrays' lengths do not agree.")


def _check_splits(trees: Trees, n_labels: Ints) -> None:
    splits, kind = trees.splits, trees.kind[trees.kind != Kind.LEAF]
    require((splits.feature < len(n_labels)).all(), "A split's feature is out of range.")
    require(
        np.isfinite(splits.threshold).all() and np.isfinite(splits.statistic).all(),
        "A split's threshold or statistic is not finite.",
    )
    count, by_labels = n_labels[splits.feature], kind == Kind.LABELS
    require(
        (by_labels == (count > 0))[kind != Kind.MISSING].all(),
        "A split's kind does not suit its feature.",
    )
    require((splits.n_words == words_for(count) * by_labels).all(), "A bitset has a wrong length.")
    last = splits.words[np.cumsum(splits.n_words, dtype=np.intp)[by_labels] - 1].astype(np.int64)
    spare = last >> ((count[by_labels] - 1) % WORD_BITS + 1)
    require(not spare.any(), "A bitset names a label that is out of range.")
