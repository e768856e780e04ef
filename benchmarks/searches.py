"""The binned search beside the exact one, on public tables and where the truth is known.

python -m benchmarks.searches [tables] [designs] [--files FILE.csv ...]
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from app.engine import Params, Runner, SurvivalData, fit
from app.engine.arrays import Floats
from app.jobs.pool import LocalPool
from app.runtime import machine
from benchmarks.accuracy import FOLDS, held_out_scores, public_tables
from benchmarks.truths import OTHERS, SURFACES, Truth
from benchmarks.workloads import ROOT, print_table

SEARCHES, SEEDS, TABLE_SEEDS, N_TREES, NEW_ROWS = ("binned", "exact"), range(10), [0], 200, 1000


@dataclass(frozen=True)
class Design:
    truth: Truth
    n_rows: int = 1500
    tick: float = 0.0  # times are rounded up to its multiples

    def error(self, search: str, seed: int, n_trees: int, runner: Runner) -> float:
        """The mean size of the error in the risk of new rows, over the mean true risk."""
        rng, truth = np.random.default_rng(seed), self.truth
        data = truth.data(self.n_rows, rng)
        if self.tick:
            data = replace(data, time=np.ceil(data.time / self.tick) * self.tick)
        params = Params(n_trees=n_trees, search=search, vimp=False, seed=seed)
        x = truth.features(NEW_ROWS, rng)
        found = fit(data, params, runner).forest.predict(x, truth.times, ["survival"])
        risk = found.causes[0].incidence if found.causes else 1 - found.survival
        true = np.column_stack([truth.risk(x, time) for time in truth.times])
        return float(np.abs(risk - true).mean() / true.mean())


_LINEAR = SURFACES["linear"]
DESIGNS = {
    "crossing hazards": Design(SURFACES["crossing"]),
    "rare events": Design(replace(_LINEAR, rate=0.003, times=(2.0,)), 6000),
    "heavy ties": Design(replace(_LINEAR, least_end=1.0, times=(1.0, 2.0)), tick=1.0),
    "very strong effects": Design(Truth(lambda x: (3 * x[:, 0] - 2 * x[:, 1], 1.0))),
    "steps": Design(SURFACES["steps"]),
    "correlated features": Design(replace(_LINEAR, correlation=0.9)),
    "late entry": Design(OTHERS["late entry"]),
    "spells": Design(OTHERS["spells"], 800),
    "causes": Design(OTHERS["causes"]),
}


def compared(name: str, pairs: Floats) -> list[object]:
    """`pairs` is [run, search]."""
    gaps = pairs[:, 0] - pairs[:, 1]
    error = gaps.std(ddof=1) / np.sqrt(len(gaps)) if len(gaps) > 1 else np.nan
    return [name, *(f"{each:.4f}" for each in (*pairs.mean(axis=0), gaps.mean(), error))]


def designs(runner: Runner) -> Iterator[list[object]]:
    for name, design in DESIGNS.items():
        errors = [
            [design.error(each, seed, N_TREES, runner) for each in SEARCHES] for seed in SEEDS
        ]
        yield compared(name, np.array(errors))


def tables(runner: Runner, files: list[Path], environment: Path) -> Iterator[list[object]]:
    def fitted(search: str, data: SurvivalData, params: dict[str, Any], asked: Any) -> Any:
        forest = fit(data, Params(**params, search=search), runner).forest
        return vars(forest.predict(*asked, ["survival"]))

    models: list[Callable[..., Any]] = [partial(fitted, each) for each in SEARCHES]
    with public_tables(files, environment) as workloads:
        runs = [(fold, seed) for seed in TABLE_SEEDS for fold in range(FOLDS)]
        scores = np.array(
            [
                np.mean([held_out_scores(models, data, *run) for run in runs], axis=0)
                for data in (each.data() for each in workloads.values())
            ]
        )
    for k, score in enumerate(("Error", "Skill")):
        yield compared(f"{score}, on {len(scores)} tables", scores[:, k])


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("parts", nargs="*", help="tables, designs, or by default both")
    cli.add_argument("--files", nargs="+", type=Path, default=[])
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    options = cli.parse_args()
    header = ["Binned", "Exact", "Difference", "Its standard error"]
    with LocalPool(machine.cores()) as pool:
        parts = {
            "tables": partial(tables, Runner(pool), options.files, options.environment),
            "designs": partial(designs, Runner(pool)),
        }
        for name in options.parts or parts:
            print_table([name.capitalize(), *header], parts[name]())


if __name__ == "__main__":
    main()
