"""The engine against the last release, and against itself.

python -m benchmarks.engine [release] [blend] [vimp] [options] [rows]
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import psutil

from app.engine import Feature, Params, Runner, SurvivalData, fit
from app.jobs.pool import LocalPool
from app.runtime import machine
from benchmarks import make_data
from benchmarks.baseline import engines
from benchmarks.watching import medians, peak_memory, seconds_of
from benchmarks.workloads import (
    MIN_ROWS,
    WORKLOADS,
    Workload,
    in_name_order,
    print_machine,
    print_table,
)

Rows = Iterator[list[object]]

LEAST_ROUNDS, SECONDS_OF_ROUNDS, BLEND_ROUNDS = 4, 25, 5
MANY_ROWS, MOST_ROWS, N_TREES = 100_000, 1_000_000, 100
LABELLED_ROWS, MANY_LABELS = 20_000, 5000


def quick_workloads() -> dict[str, Workload]:
    return {name: each for name, each in WORKLOADS.items() if name != "numeric-100k"}


def params_of(workload: Workload, **changes: Any) -> Params:
    return replace(
        Params(n_trees=workload.n_trees, min_rows=MIN_ROWS, vimp=False, seed=1), **changes
    )


def repeats(data: SurvivalData) -> int:
    return 1 if len(data.x) > 50_000 else 3


def release(_: Runner) -> Rows:
    """The two take turns, so that a noisy spell hits both alike."""
    yield ["Workload", "Fit, s", "The release, s", "Ratio", "Same risks and VIMP if exact"]
    with engines() as both:
        for name, workload in quick_workloads().items():
            data = in_name_order(workload.data())
            params = {"n_trees": workload.n_trees, "min_rows": MIN_ROWS, "seed": 1}
            alike = zip(both, (params | {"search": "exact"}, params), strict=True)
            prints = [engine.fit(data, own)["fingerprint"] for engine, own in alike]  # warms up too
            rounds: list[list[float]] = []
            while len(rounds) < LEAST_ROUNDS or np.sum(rounds) < SECONDS_OF_ROUNDS:
                turn = -1 if len(rounds) % 2 else 1
                found = [engine.fit(data, params | {"vimp": False}) for engine in both[::turn]]
                rounds.append([each["seconds"] for each in found[::turn]])
            ours, theirs = np.transpose(rounds)
            medians_of = np.median([ours, theirs, ours / theirs], axis=1).tolist()
            yield [name, *medians_of, "yes" if np.allclose(*prints, equal_nan=True) else "no"]


def blend(_: Runner) -> Rows:
    """What it adds, with default parameters and the workload's trees."""
    yield ["Workload", "The release's fit, s", "Added share", "Its one row, ms", "Added share"]
    cases = [(name, each.data, each.n_trees) for name, each in WORKLOADS.items()]
    cases.append((f"{MOST_ROWS:,} rows", partial(simulated, MOST_ROWS), N_TREES))
    with engines() as (ours, released):
        for name, make, n_trees in cases:
            data, params = make(), {"n_trees": n_trees, "seed": 1}
            runs = ((released, params), (ours, params), (ours, params | {"blend": "cox"}))
            found = [
                [engine.fit(data, given, (data.x[:1], [1])) for engine, given in runs]
                for _ in range(1 if len(data.x) > 50_000 else BLEND_ROUNDS)
            ]
            row: list[object] = [name]
            for key, unit in (("seconds", 1), ("one_row_seconds", 1000)):
                theirs, plain, blended = np.median(
                    [[run[key] for run in each] for each in found], 0
                )
                row += [theirs * unit, f"{(blended - plain) / theirs:.0%}"]
            yield row


def vimp(runner: Runner) -> Rows:
    yield ["Workload", "Fit, s", "With VIMP, s", "VIMP's share of the fit"]
    for name, workload in quick_workloads().items():
        data = workload.data()
        fits = (partial(fit, data, params_of(workload, vimp=on), runner) for on in (False, True))
        plain, whole = medians(repeats(data), *fits)
        yield [name, plain, whole, f"{whole / plain - 1:.0%}"]


def options(runner: Runner) -> Rows:
    yield ["Workload", "Option", "Fit, s", "Times the default"]
    cases: dict[str, list[dict[str, Any]]] = {
        "pbc": [{"nsplit": 0}, {"nsplit": 1024}, {"nsplit": 1024, "granularity": 30}],
        "numeric-10k": [
            {"search": "exact"},
            {"nsplit": 0},
            {"nsplit": 1024},
            {"split_rule": "logrank_score"},
        ],
    }
    for name, changes in cases.items():
        data, params = WORKLOADS[name].data(), partial(params_of, WORKLOADS[name])
        usual = seconds_of(partial(fit, data, params(), runner))
        for change in changes:
            seconds = seconds_of(partial(fit, data, params(**change), runner))
            yield [name, ", ".join(f"{k} {v}" for k, v in change.items()), seconds, seconds / usual]
    few = WORKLOADS["labels-20k"]
    many = replace(few, rows=lambda seed: make_data.labels(LABELLED_ROWS, MANY_LABELS, seed))
    usual, seconds = medians(
        1, *(partial(fit, w.data(), params_of(w), runner) for w in (few, many))
    )
    yield ["labels-20k", f"{MANY_LABELS:,} labels", seconds, seconds / usual]


def simulated(n_rows: int) -> SurvivalData:
    """The model of `make_data.numeric`, made in numpy so that it holds no memory but the matrix."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(n_rows, 20))
    x.round(4, out=x)
    log_hazard = (
        0.7 * x[:, 0] - 0.5 * x[:, 1] + 0.6 * (x[:, 2] > 0) * x[:, 3] + 0.4 * (x[:, 4] ** 2 - 1)
    )
    death, censoring = rng.exponential(1000 * np.exp(-log_hazard)), rng.uniform(0, 3000, n_rows)
    features = tuple(Feature(f"x{j}") for j in range(20))
    return SurvivalData(features, x, np.ceil(np.minimum(death, censoring)), death <= censoring)


def rows(_: Runner) -> Rows:
    """Default parameters, without VIMP. The peak is over all processes."""
    yield ["Rows", "Fit, s", "The release, s", "Ratio", "Peak, MB", "The release's peak, MB"]
    with engines() as both:
        for n_rows in (MANY_ROWS, MOST_ROWS):
            data, seconds, peaks = simulated(n_rows), [], []
            for engine in both:
                engine.fit(simulated(1000), {"n_trees": 50})  # warm-up
                with peak_memory(psutil.Process(engine.pid)) as watched:
                    found = engine.fit(data, {"n_trees": N_TREES, "vimp": False, "seed": 1})
                seconds.append(found["seconds"])
                peaks.append(watched.peak_bytes / 1e6)
            yield [f"{n_rows:,}", *seconds, seconds[0] / seconds[1], *peaks]


def main() -> None:
    parts = {"release": release, "blend": blend, "vimp": vimp, "options": options, "rows": rows}
    print_machine()
    with LocalPool(machine.cores()) as pool:
        fit(simulated(1000), Params(n_trees=50), Runner(pool))  # warm-up
        for part in sys.argv[1:] or parts:
            table = parts[part](Runner(pool))
            print_table(list(map(str, next(table))), table)


if __name__ == "__main__":
    main()
