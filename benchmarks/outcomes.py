"""Causes, late entry and spells beside comprisk and rftvc: python -m benchmarks.outcomes"""

import argparse
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from app.jobs.pool import LocalPool
from app.runtime import machine
from benchmarks import outcome_contestants, studies
from benchmarks.peers import peer_python
from benchmarks.serving import scratch
from benchmarks.workloads import MIN_ROWS, ROOT, print_machine, print_table

PEERS = ("rftvc", "comprisk")
_NEWCOMERS = 500
SEEDS, JUDGED_SUBJECTS, JUDGED_TREES, TIMED_TREES = range(5), 2000, 300, 100
TIMED_SUBJECTS = {"opposed": 20_000, "late_entry": 20_000, "switching": 13_800}  # 20,000 rows each


@dataclass(frozen=True)
class Run:
    study: str
    n_subjects: int
    n_trees: int
    seed: int
    leaf: int = 0  # each library's default

    def save(self, path: Path) -> None:
        data = studies.data(self.study, self.n_subjects, self.seed)
        n_rows, new = len(data.x), studies.table(self.study, _NEWCOMERS, 99)
        np.savez(
            path,
            x=data.x,
            time=data.time,
            event=(data.event if data.cause is None else data.cause).astype(int),
            entry=np.zeros(n_rows) if data.entry is None else data.entry,
            subject=np.arange(n_rows) if data.subject is None else data.subject,
            new=[[row[feature.name] for feature in data.features] for row in new],
            times=np.array(studies.TIMES[self.study], float),
            truth=studies.truth(self.study, new),
            **{
                "n_trees": self.n_trees,
                "seed": self.seed,
                "leaf": self.leaf,
                "cores": machine.cores(),
            },
        )


def measured(runs: list[Run], python: Path, pool: LocalPool) -> Iterator[np.ndarray | None]:
    """For rsf and each peer, [run, error and seconds]."""
    with scratch() as folder:
        for number, run in enumerate([Run(runs[0].study, 300, 20, 0), *runs]):
            run.save(folder / f"{number}.npz")
        outcome_contestants.race("rsf", folder, partial(outcome_contestants.rsf, pool=pool))
        for name in PEERS:
            subprocess.run([python, "-P", outcome_contestants.__file__, name, folder], check=True)
        for name in ("rsf", *PEERS):
            found = []
            for number in range(1, len(runs) + 1):
                if (path := folder / f"{number}.{name}.npz").exists():
                    with np.load(path) as answer, np.load(folder / f"{number}.npz") as asked:
                        found.append(
                            (np.abs(answer["curves"] - asked["truth"]).mean(), answer["seconds"])
                        )
            yield np.array(found) if found else None


def rows(python: Path, pool: LocalPool) -> Iterator[list[object]]:
    for study in studies.TIMES:
        runs = [Run(study, JUDGED_SUBJECTS, JUDGED_TREES, seed) for seed in SEEDS]
        found = measured(runs, python, pool)
        yield [study, "Error", *(None if each is None else each[:, 0].mean() for each in found)]
        for what, leaf in (("Fit, s", 0), (f"Fit with leaves of {MIN_ROWS}, s", MIN_ROWS)):
            runs = [Run(study, TIMED_SUBJECTS[study], TIMED_TREES, seed, leaf) for seed in SEEDS]
            found = measured(runs, python, pool)
            yield [
                study,
                what,
                *(None if each is None else np.median(each[:, 1]) for each in found),
            ]


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    peers = peer_python(cli.parse_args().environment)
    print_machine()
    with LocalPool(machine.cores()) as processes:
        print_table(["Study", "What", "rsf", *PEERS], rows(peers, processes))


if __name__ == "__main__":
    main()
