"""Held-out error and skill of each kind of model. See docs/accuracy.md.

python -m benchmarks.accuracy [--simulated | FILE.csv ...] [--seeds 1]

By default it uses SurvSet. A file needs the columns `time` and `event`, and text in its factors.
"""

import argparse
import subprocess
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from app.engine import SurvivalData
from app.engine.scores.censoring import Marginal
from app.engine.scores.concordance import Pairs
from benchmarks import make_data
from benchmarks.baseline import Engine, engines
from benchmarks.peers import peer_python
from benchmarks.serving import scratch
from benchmarks.workloads import ROOT, Workload, file_rows, print_table

_FOLDS = 3
# The engine, of which 1 is the release's, and the parameters. Intervals would change no curve.
_MODELS = {
    "release's blend": (1, {"blend": "cox"}),
    "forest": (0, {}),
    "calibrated": (0, {"calibrate": True}),
    "Cox": (0, {"blend": "cox", "forest_weight": 0, "n_trees": 1}),
    "blend": (0, {"blend": "cox"}),
    "recommended": (0, {"blend": "cox", "calibrate": True}),
}
_SIMULATED = {
    "numeric, 450 rows": lambda seed: make_data.numeric(450, seed),
    "numeric, 3,000 rows": lambda seed: make_data.numeric(3000, seed),
    "numeric, 15,000 rows": lambda seed: make_data.numeric(15_000, seed),
    "30 labels, 3,000 rows": lambda seed: make_data.labels(3000, 30, seed),
    "1,000 labels, 3,000 rows": lambda seed: make_data.labels(3000, 1000, seed),
    "1,000 labels, 30,000 rows": lambda seed: make_data.labels(30_000, 1000, seed),
}


def held_out(both: Sequence[Engine], data: SurvivalData, fold: int, seed: int) -> np.ndarray:
    """[error and skill, model]"""
    is_test = np.arange(len(data.x)) % _FOLDS == fold
    train = SurvivalData(data.features, *(a[~is_test] for a in (data.x, data.time, data.event)))
    x, test, line = data.x[is_test], data.outcomes.take(is_test), train.outcomes.life_table
    times, params = (
        np.quantile(train.time[train.event], [0.25, 0.5, 0.75]),
        {"vimp": False, "seed": seed},
    )
    found = [both[k].fit(train, params | more, (x, times)) for k, more in _MODELS.values()]
    censoring, outlives = Marginal(test), test.time[:, None] > times
    weight = np.column_stack([censoring.weights(time).known[0] for time in times])
    *brier, reference = (
        (weight * (outlives - survival) ** 2).sum()
        for survival in (*(each["survival"] for each in found), line.survival(times))
    )
    errors = Pairs(test).error(np.array([each["risk"] for each in found]))
    return np.array([errors, 1 - np.array(brier) / reference])


def rows(workloads: dict[str, Workload], n_seeds: int) -> Iterator[list[object]]:
    table = []
    with engines() as both:
        for name, workload in workloads.items():
            tables = list(map(workload.data, range(n_seeds)))
            runs = [
                (data, fold, seed) for seed, data in enumerate(tables) for fold in range(_FOLDS)
            ]
            table.append(np.mean([held_out(both, *run) for run in runs], axis=0))
            yield [
                name,
                *(f"{size:,}" for size in tables[0].x.shape),
                *(f"{score:.3f}" for score in table[-1].ravel()),
            ]
    gains = np.array(table)[..., -1:] - table
    yield ["**Mean**", "", "", *(f"{score:.4f}" for score in np.mean(table, axis=0).ravel())]
    wins = (gains * [[-1], [1]] > 0).sum(axis=0).ravel().tolist()
    yield [
        f"**Sets of {len(table)} where the last is better**",
        "",
        "",
        *(each or None for each in wins),
    ]


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("files", nargs="*", type=Path)
    cli.add_argument("--simulated", action="store_true")
    cli.add_argument("--seeds", type=int, default=1)
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    options = cli.parse_args()
    with scratch() as folder:
        if not (options.files or options.simulated):
            script = Path(__file__).with_name("survset.py")
            subprocess.run([peer_python(options.environment), "-P", script, folder], check=True)
        files = options.files or sorted(folder.glob("*.csv"), key=lambda file: file.name.lower())
        sources = {file.stem: file_rows(file.resolve()) for file in files} or _SIMULATED
        scores = [f"{score}, {model}" for score in ("Error", "Skill") for model in _MODELS]
        chosen = {name: Workload(0, source) for name, source in sources.items()}
        print_table(["Set", "Rows", "Features", *scores], rows(chosen, options.seeds))


if __name__ == "__main__":
    main()
