"""How often `selection` picks a variable that has no effect: python -m benchmarks.selection"""

from dataclasses import replace

import numpy as np

from app.engine import Params, Runner, select
from app.jobs.pool import LocalPool
from app.runtime import machine
from benchmarks import make_data
from benchmarks.workloads import Workload, print_machine, print_table

INFORMATIVE, STRONG = {"x0", "x1", "x2", "x3", "x4"}, {"x0", "x1", "x3", "x4"}
CASES = ((400, True, 25), (400, False, 25), (2000, False, 6))  # rows, is it noise, seeds
N_TREES = 500


def study(runner: Runner, n_rows: int, is_noise: bool, n_seeds: int) -> list[object]:
    real, false_picks, n_complete = set() if is_noise else INFORMATIVE, [], 0
    for seed in range(n_seeds):
        data = Workload(0, lambda seed: make_data.numeric(n_rows, seed)).data(seed)
        if is_noise:
            data = replace(data, x=np.random.default_rng(seed).permutation(data.x))
        params = Params(n_trees=N_TREES, seed=seed)
        selected = set(select(data, params, seed=seed, runner=runner).selected)
        false_picks.append(len(selected - real))
        n_complete += selected >= STRONG
    chances = n_seeds * (20 - len(real))
    return [
        f"{'Pure noise' if is_noise else '5 of 20 informative'}, {n_rows:,} rows",
        n_seeds,
        f"{sum(false_picks)} of {chances} ({sum(false_picks) / chances:.1%})",
        np.count_nonzero(false_picks),
        None if is_noise else n_complete,
    ]


def main() -> None:
    print_machine()
    header = ("Data", "Seeds", "False picks", "Runs with any", "Runs that found x0, x1, x3, x4")
    with LocalPool(machine.cores()) as pool:
        print_table(header, (study(Runner(pool), *case) for case in CASES))


if __name__ == "__main__":
    main()
