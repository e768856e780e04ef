"""rsf beside other survival forests. docs/speed.md has the method and the results.

python -m benchmarks.peers [--workloads pbc wide] [--only rsf rftvc]
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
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
_TEST_ROWS, _GRID = 5000, 100
_SURVSET = ("nwtco", "smarto", "rhc")
_NAMES = ["pbc", "flchain", *_SURVSET, *(name for name in WORKLOADS if not WORKLOADS[name].is_real)]
_MOST_INDICATORS = 50  # more labels become integer codes, which slows a peer far less
_HEADER = (
    "Workload",
    "Library",
    "Fit, s",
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


def summary(run: Watched, pairs: Pairs, risk_file: Path) -> list[object]:
    def median(name: str, scale: float) -> float | None:
        lines = [line.split() for line in run.output.splitlines()]
        values = [float(line[1]) for line in lines if line[:1] == [name]]
        return statistics.median(values) * scale if values else None

    error = float(pairs.error(np.loadtxt(risk_file)[None])[0]) if risk_file.exists() else None
    peak = run.peak_bytes / 1e6 if median("fit", 1) else None
    return [
        median("fit", 1) or run.ending,
        error,
        peak,
        median("size", 1e-6),
        median("predict1", 1e3),
        median("predict1000", 1e3),
    ]


def race(options: argparse.Namespace) -> Iterator[list[object]]:
    python = peer_python(options.environment)
    beaten = set()  # by a tenth of the rows
    for name in options.workloads:
        with tempfile.TemporaryDirectory() as temporary:
            folder = Path(temporary)
            workload = workload_named(name, options.environment, folder)
            pairs = write_data(workload, folder, not options.spare_peers)
            for library in options.only:
                if name == "numeric-100k" and library in beaten:
                    yield [name, library, "not run", *[None] * 5]
                    continue
                command = [python, HERE / "contestants.py", library, folder, options.repeats]
                if library == "rsf":
                    command[0] = sys.executable
                elif library == "ranger":
                    sizes = (options.repeats, workload.n_trees, MIN_ROWS, machine.cores())
                    out_of_bag = int(not options.spare_peers)
                    command = ["Rscript", HERE / "ranger.R", folder, *sizes, out_of_bag]
                run = watch(list(map(str, command)), options.seconds, machine.memory_bytes() // 2)
                if name == "numeric-10k" and "fit" not in run.output:
                    beaten.add(library)
                yield [name, library, *summary(run, pairs, folder / f"{library}.risk")]


def main() -> None:
    libraries = [*CONTESTANTS, *["ranger"] * has_ranger()]
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--workloads", nargs="+", choices=_NAMES, default=_NAMES)
    cli.add_argument("--only", nargs="+", choices=libraries, default=libraries)
    cli.add_argument("--repeats", type=int, default=3)
    cli.add_argument("--seconds", type=float, default=100, help="for a library on a workload")
    cli.add_argument("--spare-peers", action="store_true", help="no out-of-bag error for them")
    cli.add_argument("--environment", type=Path, default=ROOT / ".venv-peers")
    print_machine()
    print_table(_HEADER, race(cli.parse_args()))


if __name__ == "__main__":
    main()
