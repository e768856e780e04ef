"""Held-out error and skill on real tables, beside the last release. docs/trust.md has the method.

python -m benchmarks.accuracy FILE.csv ... [--seeds 3]

Each file has the columns `time` and `event`, and text in its factors, as SurvSet's sets do.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from app.engine import SurvivalData
from app.engine.scores.censoring import Censoring
from app.engine.scores.concordance import Pairs
from benchmarks.baseline import Engine, engines
from benchmarks.workloads import Workload, file_rows, print_table

_FOLDS = 3


def held_out(engine: Engine, data: SurvivalData, fold: int, seed: int) -> tuple[float, float]:
    is_test = np.arange(len(data.x)) % _FOLDS == fold
    train = SurvivalData(data.features, *(a[~is_test] for a in (data.x, data.time, data.event)))
    test, times = (
        data.outcomes.take(is_test),
        np.quantile(train.time[train.event], [0.25, 0.5, 0.75]),
    )
    found = engine.fit(train, {"vimp": False, "seed": seed}, (data.x[is_test], times))
    outlives, weight = Censoring(test).weights(times)
    brier, reference = (
        (weight * (outlives - survival) ** 2).sum()
        for survival in (found["survival"], train.outcomes.timeline.survival(times))
    )
    return Pairs(test).error(found["risk"][None])[0], 1 - brier / reference


def rows(files: list[Path], n_seeds: int) -> Iterator[list[object]]:
    table, runs = [], [(fold, seed) for fold in range(_FOLDS) for seed in range(n_seeds)]
    with engines() as both:
        for file in files:
            data = Workload(0, file_rows(file.resolve())).data()
            scores = [[held_out(engine, data, *run) for run in runs] for engine in both]
            table.append(np.mean(scores, axis=1).T.ravel())
            yield [file.stem, *(f"{score:.4f}" for score in table[-1])]
    yield ["Mean", *(f"{score:.4f}" for score in np.mean(table, axis=0))]


if __name__ == "__main__":
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("files", nargs="+", type=Path)
    cli.add_argument("--seeds", type=int, default=3)
    options = cli.parse_args()
    header = ("Set", "Error", "The release's", "Skill", "The release's")
    print_table(header, rows(options.files, options.seeds))
