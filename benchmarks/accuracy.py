"""Held-out error and skill of each kind of model. See docs/benchmarks.md.

python -m benchmarks.accuracy [--simulated | FILE.csv ...] [--seeds 1]

By default it uses SurvSet. A file needs the columns `time` and `event`, and text in its factors.
"""

import argparse
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from app.engine import SurvivalData
from app.engine.scores.censoring import Marginal
from app.engine.scores.concordance import Pairs
from benchmarks import make_data
from benchmarks.baseline import Engine, engines
from benchmarks.peers import peer_python
from benchmarks.serving import scratch
from benchmarks.workloads import ROOT, Workload, file_rows, print_table

FOLDS = 3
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


def held_out_scores(
    models: Sequence[Callable[..., Any]], data: SurvivalData, fold: int, seed: int
) -> np.ndarray:
    """[error and skill, model] Each model is called as `Engine.fit` is."""
    is_test = np.arange(len(data.x)) % FOLDS == fold
    train = SurvivalData(data.features, *(a[~is_test] for a in (data.x, data.time, data.event)))
    x, test, line = data.x[is_test], data.outcomes.take(is_test), train.outcomes.life_table
    times, params = (
        np.quantile(train.time[train.event], [0.25, 0.5, 0.75]),
        {"vimp": False, "seed": seed},
    )
    found = [model(train, params, (x, times)) for model in models]
    censoring, outlives = Marginal(test), test.time[:, None] > times
    weight = np.column_stack([censoring.weights(time).known[0] for time in times])
    *brier, reference = (
        (weight * (outlives - survival) ** 2).sum()
        for survival in (*(each["survival"] for each in found), line.survival(times))
    )
    errors = Pairs(test).error(np.array([each["risk"] for each in found]))
    return np.array([errors, 1 - np.array(brier) / reference])


def _fit_with(engine: Engine, more: Any, data: SurvivalData, params: Any, asked: Any) -> Any:
    return engine.fit(data, params | more, asked)


@contextmanager
def public_tables(files: Sequence[Path], environment: Path) -> Iterator[dict[str, Workload]]:
    """These files, or else those of SurvSet."""
    with scratch() as folder:
        if not files:
            script = Path(__file__).with_name("survset.py")
            subprocess.run([peer_python(environment), "-P", script, folder], check=True)
        files = files or sorted(folder.glob("*.csv"), key=lambda file: file.name.lower())
        yield {file.stem: Workload(0, file_rows(file.resolve())) for file in files}


def rows(workloads: dict[str, Workload], n_seeds: int) -> Iterator[list[object]]:
    table = []
    with engines() as both:
        models = [partial(_fit_with, both[k], more) for k, more in _MODELS.values()]
        for name, workload in workloads.items():
            tables = list(map(workload.data, range(n_seeds)))
            runs = [(data, fold, seed) for seed, data in enumerate(tables) for fold in range(FOLDS)]
            table.append(np.mean([held_out_scores(models, *run) for run in runs], axis=0))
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
    simulated = {name: Workload(0, source) for name, source in _SIMULATED.items()}
    public = public_tables(options.files, options.environment)
    with nullcontext(simulated) if options.simulated else public as chosen:
        scores = [f"{score}, {model}" for score in ("Error", "Skill") for model in _MODELS]
        print_table(["Set", "Rows", "Features", *scores], rows(chosen, options.seeds))


if __name__ == "__main__":
    main()
