"""Writes digests of the trees that a seed grows, with the code of any checkout.

    python -m tests.release.make_digests CHECKOUT tests/fixtures/release-VERSION

The trees are read over HTTP, so the digests do not depend on how they are stored.
"""

import argparse
import hashlib
import json
import tempfile
from functools import cache, partial
from pathlib import Path

from benchmarks import make_data
from tests import samples
from tests.release.kinds import CAUSES, FEATURES, KINDS, TABLES
from tests.release.make_databases import serving

N_TREES = 4
# Whole numbers and given values only, which no order of summing can move.
_FACTS = (
    *("id", "left", "right", "n_rows", "n_events", "times"),
    *("feature", "kind", "threshold", "missing_left", "left_labels", "guided"),
)
# Calibration changes no tree. Inspections get imputed times, whose last bits vary by processor.
_LEFT_OUT = ("calibrated", "calibrated-causes", "inspections")
_OPTIONS = {
    "every-cut": {"nsplit": 0},
    "logrank-score": {"split_rule": "logrank_score"},
    "random-rule": {"split_rule": "random"},
    "granularity": {"granularity": 8},
    "subsample": {"sampling": "subsample", "sample_fraction": 0.5},
    "no-sampling": {"sampling": "none", "mtry": 2},
    "leaf-sizes": {"min_events": 3, "min_rows": 8, "eventless_leaves": False},
}


def _real(name, params=None):
    time, event = samples.OUTCOMES[name]
    return partial(samples.table, name), {"time": time, "event": event, "params": params}


def _labels(n_rows, n_labels, **params):
    return lambda: list(make_data.labels(n_rows, n_labels)), {"params": params}


def _own(table, fields):
    """Grown to their full depth."""
    params = {key: value for key, value in fields.get("params", {}).items() if key == "blend"}
    return partial(TABLES[table], 0, 400), fields | {"features": FEATURES, "params": params}


# What makes the table, and the fields of the request to train.
CASES = {
    **{name: _real(name) for name in ("pbc", "veteran", "flchain")},
    **{f"pbc-{name}": _real("pbc", params) for name, params in _OPTIONS.items()},
    **{name: _own(*kind) for name, kind in KINDS.items() if name not in _LEFT_OUT},
    "weighted": _own("cohort", {"weight_column": "weight"}),
    "spells-causes": _own("spells", KINDS["spells"][1] | CAUSES),
    "heart": (samples.heart, samples.HEART),
    "labels-6-every-pair": _labels(400, 6, nsplit=0),
    "labels-70-random": _labels(1000, 70, factor_splits="random"),
    "labels-300": _labels(4000, 300),
    "long": (lambda: list(make_data.numeric(20_000, features=6)), {"params": {"min_rows": 50}}),
    "wide": (lambda: list(make_data.numeric(100, features=400)), {}),
}


@cache
def _uploaded(api, case):
    return api.upload(CASES[case][0]())


def digests(api, case, **more):
    """One for each tree."""
    _, fields = CASES[case]
    params = {"n_trees": N_TREES, "seed": 7, "vimp": False} | (fields.get("params") or {}) | more
    model, found = api.train(_uploaded(api, case), **fields | {"params": params}), []
    for tree in api.trees(model, N_TREES):
        facts = json.dumps([[node[key] for key in _FACTS] for node in tree["nodes"]])
        digest = hashlib.sha256(facts.encode()).hexdigest()[:16]
        found.append(f"{len(tree['nodes'])} nodes, {digest}")
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkout", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    checkout, file = arguments.checkout.resolve(), arguments.folder / "trees.json"
    if not (checkout / "app").is_dir():
        parser.error(f"{checkout} is no checkout of rsf.")
    if file.exists():
        parser.error(f"{file} exists, and it never changes.")
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(checkout, f"sqlite:///{scratch}/rsf.db") as api,
    ):
        found = {case: digests(api, case) for case in CASES}
    file.write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    main()
