"""Theorems 1 to 3, on three factors whose twelve cells have known exponential curves."""

import itertools
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from app.engine import Feature, Forest, Leaf, Split, build_forest
from benchmarks.serving import Server

LABELS = {"a": ("a0", "a1"), "b": ("b0", "b1", "b2"), "c": ("c0", "c1")}
FEATURES = [Feature(name, labels) for name, labels in LABELS.items()]
CELLS = np.array(list(itertools.product(*(range(len(each)) for each in LABELS.values()))))
HAZARD = 0.4 * np.exp(CELLS @ [0.6, 0.4, -0.8] + 0.7 * CELLS[:, 0] * CELLS[:, 2])  # [cell]
END = 1.5  # the paper's s; censoring is uniform up to twice this
TIMES = np.linspace(0, END, 1501)
TRUTH = np.exp(-HAZARD[:, None] * TIMES)  # [cell, time]
ROWS = [{name: LABELS[name][k] for name, k in zip(LABELS, cell, strict=True)} for cell in CELLS]


def largest_errors(server: Server, folder: Path, n_rows: int, seed: int) -> list[float]:
    """Theorems 1 and 2: max |Ŝ - S| over cells and times, of a saturated tree and of a forest."""
    rng = np.random.default_rng([seed, n_rows])
    cell = rng.integers(len(CELLS), size=n_rows)
    death, censoring = rng.exponential(1 / HAZARD[cell]), rng.uniform(0, 2 * END, n_rows)
    rows = zip(np.minimum(death, censoring), death <= censoring, cell, strict=True)
    lines = (f"{time},{event},{','.join(ROWS[k].values())}\n" for time, event, k in rows)
    (folder / "cells.csv").write_text(f"time,event,{','.join(LABELS)}\n{''.join(lines)}")
    request = {"name": "cells", "time": "time", "event": "event"}
    request["dataset_id"] = server.upload(folder / "cells.csv")
    errors = []
    for params in ({"n_trees": 1, "sampling": "none"}, {"n_trees": 50}):
        params |= {"min_rows": 1, "eventless_leaves": False, "vimp": False, "seed": seed}
        params["search"] = "exact"
        server.finish("/v1/models", request | {"params": params})
        answer = server.call("/v1/models/cells/predict", {"rows": ROWS, "times": TIMES.tolist()})
        errors.append(
            float(np.abs([row["survival"] for row in answer["predictions"]] - TRUTH).max())
        )
    return errors


def squared_error(forest: Forest) -> float:
    """Theorem 3's integral over time, with equal mass on the cells."""
    return float(END * np.mean((forest.predict(CELLS, TIMES).survival - TRUTH) ** 2))


def proof_forest(n_steps: int) -> Forest:
    """Each tree is one step for one cell, and 0 elsewhere. Its weight is the fall at that step."""
    edges = np.linspace(0, END, n_steps + 1)
    step_times = [*(edges[:-1] + edges[1:]) / 2, 2 * END]
    trees, weights = [], []
    for row, hazard in zip(ROWS, HAZARD, strict=True):
        weights += list(-np.diff(np.exp(-hazard * edges), append=0))
        for time in step_times:
            node: Leaf | Split = Leaf([time], [True])
            for name, label in row.items():
                node = Split(name, [label], node, Leaf([0], [True]))
            trees.append(node)
    return build_forest(FEATURES, trees).with_weights(weights, scale=False)


def best_single_tree() -> Forest:
    """The best of all trees of d + 1 leaves, each leaf holding its cells' true mean curve."""
    return build_forest(FEATURES, [_best(tuple(range(len(CELLS))), len(LABELS) + 1)[1]])


@cache
def _best(cells: tuple[int, ...], n_leaves: int) -> tuple[float, Leaf | Split]:
    curves = TRUTH[list(cells)]
    quantiles = -np.log1p(-(np.arange(500) + 0.5) / 500) / HAZARD[list(cells), None]
    leaf = Leaf(quantiles.ravel().tolist(), [True] * quantiles.size)
    options = [
        (float(((curves - curves.mean(axis=0)) ** 2).sum()), leaf),
        *_splits(cells, n_leaves),
    ]
    return min(options, key=lambda option: option[0])


def _splits(cells: tuple[int, ...], n_leaves: int) -> Iterator[tuple[float, Split]]:
    # With at most three labels, every pair is one label against the rest.
    for name, labels in LABELS.items():
        for label, on_left in itertools.product(labels, range(1, n_leaves)):
            sides = [
                tuple(k for k in cells if (ROWS[k][name] == label) == side)
                for side in (True, False)
            ]
            if all(sides):
                left, right = _best(sides[0], on_left), _best(sides[1], n_leaves - on_left)
                yield left[0] + right[0], Split(name, [label], left[1], right[1])
