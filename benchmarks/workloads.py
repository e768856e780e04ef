"""The benchmarks' data, and how their results are shown."""

import csv
import platform
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from app.engine import SurvivalData
from app.engine.data.features import name_order
from app.runtime import machine
from benchmarks import make_data

ROOT = Path(__file__).parent.parent
MIN_ROWS = 15
Rows = Iterable[Sequence[Any]]


@dataclass(frozen=True)
class Workload:
    n_trees: int
    rows: Callable[[int], Rows]  # by seed; the header first
    outcome: tuple[str, str] = ("time", "event")
    is_real: bool = False

    def data(self, seed: int = 0) -> SurvivalData:
        header, *rows = self.rows(seed)
        columns = dict(zip(header, map(_typed, zip(*rows, strict=True)), strict=True))
        time, event = (columns.pop(name) for name in self.outcome)
        return SurvivalData.from_columns(columns, time, event)

    def write_csv(self, path: Path) -> Path:
        with path.open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(self.rows(0))
        return path


def _typed(cells: Sequence[Any]) -> Any:
    try:
        return np.array([np.nan if cell == "" else float(cell) for cell in cells])
    except ValueError:
        return [cell or None for cell in cells]


def file_rows(path: str | Path) -> Callable[[int], Rows]:
    return lambda _: csv.reader((ROOT / path).read_text().splitlines())


WORKLOADS = {
    "pbc": Workload(1000, file_rows("app/demo/pbc.csv"), ("time", "death"), is_real=True),
    "flchain": Workload(
        200, file_rows("tests/data/flchain.csv"), ("futime", "death"), is_real=True
    ),
    "numeric-10k": Workload(100, lambda seed: make_data.numeric(10_000, seed)),
    "numeric-100k": Workload(100, lambda seed: make_data.numeric(100_000, seed)),
    "labels-20k": Workload(100, lambda seed: make_data.labels(20_000, 1000, seed)),
    "wide": Workload(500, lambda seed: make_data.numeric(200, seed, features=5000)),
}


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown."""
    print(f"\n| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(_shown, row))} |", flush=True)


def _shown(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 999.5 else f"{cell:#.3g}".removesuffix(".")
    return "–" if cell is None else str(cell)


def in_name_order(data: SurvivalData) -> SurvivalData:
    """The release draws features in the order of the columns, so then both grow the same trees."""
    order = name_order(data.features)
    features = tuple(data.features[j] for j in order)
    return replace(data, features=features, x=data.x.take(order, axis=1))


def print_machine() -> None:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    processor = name[1] if name else platform.processor()
    versions = f"Python {platform.python_version()}, numpy {np.__version__}"
    print(f"{machine.cores()} cores of {processor}, {versions}")
