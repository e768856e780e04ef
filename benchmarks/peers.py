"""rsf beside other survival forests. docs/benchmarks.md has the method and the results.

python -m benchmarks.peers [--workloads pbc wide] [--only rsf rftvc]
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np

from app.engine import SurvivalData
from app.engine.scores.concordance import Pairs
from app.runtime import machine
from benchmarks.contestants import CONTESTANTS
from benchmarks.watching import Watched, watch
from benchmarks.workloads import (
    MIN_ROWS,
    ROOT,
    WORKLOADS,
    Workload,
    file_rows,
    print_machine,
    print_table,
)

HERE = Path(__file__).parent
_TEST_ROWS, _GRID, _WORTH_ANOTHER_TURN = 5000, 100, 4  # times the first library's time
_SURVSET = ("nwtco", "smarto", "rhc")
_NAMES = ["pbc", "flchain", *_SURVSET, *(name for name in WORKLOADS if not WORKLOADS[name].is_real)]
_MOST_INDICATORS = 50  # more labels become integer codes, which slows a peer far less
_HEADER = (
    "Workload",
    "Library",
    "Fit, s",
    "Over the first library's",
    "Held-out error",
    "Peak, MB",
    "Model, MB",
    "1 row, ms",
    "1,000 rows, ms",
)


def peer_python(folder: Path) -> Path:
    """The peers pin other versions than we do, so they get an environment of their own."""
    python = folder / "bin/python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run(
        [python, "-m", "pip", "install", "--quiet", "-r", HERE / "peers.txt"], check=True
    )
    return python


def workload_named(name: str, environment: Path, folder: Path) -> Workload:
    if name in WORKLOADS:
        return WORKLOADS[name]
    subprocess.run([environment / "bin/python", HERE / "survset.py", folder, name], check=True)
    return Workload(500, file_rows(folder / f"{name}.csv"), is_real=True)


def for_peers(data: SurvivalData, x: np.ndarray) -> np.ndarray:
    """Medians fill the gaps, and a factor of more than two labels becomes indicators."""
    filled = np.where(np.isnan(x), np.nanmedian(data.x, axis=0), x)
    counts = [len(feature.labels or ()) for feature in data.features]
    return np.column_stack(
        [
            x[:, [j]] == np.arange(count) if 2 < count <= _MOST_INDICATORS else filled[:, j]
            for j, count in enumerate(counts)
        ]
    )


def write_data(workload: Workload, folder: Path, out_of_bag: bool) -> Pairs:
    """Fits are timed on all rows. Real data also gets a fit without every third row, to test on."""
    data = workload.data()

    def save(part: str, source: SurvivalData, rows: slice | np.ndarray) -> Pairs:
        x, time, event = source.x_for(data.features)[rows], source.time[rows], source.event[rows]
        filled = for_peers(data, x)
        np.savez(folder / f"{part}.npz", x=x, filled=filled, time=time, event=event)
        header = ",".join(["time", "event", *(f"x{j}" for j in range(filled.shape[1]))])
        table = np.column_stack((time, event, filled))
        np.savetxt(folder / f"{part}.csv", table, "%.10g", ",", header=header, comments="")
        return Pairs(source.outcomes.take(rows))

    times = data.outcomes.life_table.times
    settings = {
        "n_trees": workload.n_trees,
        "min_rows": MIN_ROWS,
        "out_of_bag": out_of_bag,
        "cores": machine.cores(),
        "n_columns": for_peers(data, data.x[:1]).shape[1],
        "labels": [feature.labels for feature in data.features],
        "times": np.unique(np.quantile(times, np.linspace(0, 1, _GRID), method="lower")).tolist(),
    }
    (folder / "settings.json").write_text(json.dumps(settings))
    save("all", data, slice(None))
    if not workload.is_real:
        return save("test", workload.data(seed=1), slice(_TEST_ROWS))
    is_test = np.arange(len(data.x)) % 3 == 0
    save("train", data, ~is_test)
    return save("test", data, is_test)


def has_ranger() -> bool:
    check = ["Rscript", "-e", "library(ranger); library(survival)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def measured(runs: Sequence[Watched], name: str, scale: float = 1) -> float | None:
    lines = [line.split() for run in runs for line in run.output.splitlines()]
    values = [float(line[1]) for line in lines if line[:1] == [name]]
    return statistics.median(values) * scale if values else None


def summary(runs: list[Watched], first: float | None, pairs: Pairs, risks: Path) -> list[object]:
    """`first` is the time of the first library."""
    seconds = measured(runs, "fit")
    return [
        seconds or (runs[0].ending if runs else "not run"),
        seconds and first and seconds / first,
        float(pairs.error(np.loadtxt(risks)[None])[0]) if risks.exists() else None,
        seconds and runs[0].peak_bytes / 1e6,
        measured(runs, "size", 1e-6),
        measured(runs, "predict1", 1e3),
        measured(runs, "predict1000", 1e3),
    ]


def command_of(
    library: str, options: argparse.Namespace, python: Path, folder: Path, n_trees: int
) -> list[object]:
    if library == "ranger":
        sizes = (options.repeats, n_trees, MIN_ROWS, machine.cores())
        return ["Rscript", HERE / "ranger.R", folder, *sizes, int(not options.spare_peers)]
    ours = ["env", "OPENBLAS_NUM_THREADS=1", sys.executable]  # as the `rsf` command sets it
    return [
        *(ours if library.startswith("rsf") else [python]),
        HERE / "contestants.py",
        library,
        folder,
        options.repeats,
    ]


def race(options: argparse.Namespace) -> Iterator[list[object]]:
    """The libraries take turns, so that a noisy spell hits all alike. Slow ones get one turn."""
    python = peer_python(options.environment)
    beaten = set()  # by a tenth of the rows
    for name in options.workloads:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            workload = workload_named(name, options.environment, folder)
            pairs = write_data(workload, folder, not options.spare_peers)
            runs: dict[str, list[Watched]] = {library: [] for library in options.only}
            for turn, (library, own) in product(range(options.rounds), runs.items()):
                seconds, first = (measured(runs[k], "fit") for k in (library, options.only[0]))
                is_slow = turn and (seconds or np.inf) > _WORTH_ANOTHER_TURN * (first or 0)
                if is_slow or (name == "numeric-100k" and library in beaten):
                    continue
                command = command_of(library, options, python, folder, workload.n_trees)
                command.append(int(turn == 0))
                most_bytes = machine.memory_bytes() // 2
                own.append(watch(list(map(str, command)), options.seconds, most_bytes))
                if name == "numeric-10k" and not measured(own, "fit"):
                    beaten.add(library)
            first = measured(runs[options.only[0]], "fit")
            for library, own in runs.items():
                yield [name, library, *summary(own, first, pairs, folder / f"{library}.risk")]


def main() -> None:
    libraries = [*CONTESTANTS, *["ranger"] * has_ranger()]
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--workloads", nargs="+", choices=_NAMES, default=_NAMES)
    cli.add_argument("--only", nargs="+", choices=libraries, default=libraries)
    cli.add_argument("--rounds", type=int, default=3, help="in which the libraries take turns")
    cli.add_argument("--repeats", type=int, default=5, help="fits in each turn")
    cli.add_argument("--seconds", type=float, default=100, help="for a library on a workload")
    cli.add_argument("--spare-peers", action="store_true", help="no out-of-bag error for them")
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    print_machine()
    print_table(_HEADER, race(cli.parse_args()))


if __name__ == "__main__":
    main()
