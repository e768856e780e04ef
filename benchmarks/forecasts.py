"""Tails and forecasts against what really followed. See docs/benchmarks.md.

python -m benchmarks.forecasts [tables] [subscribers] [fleet] [cost] [memory] [--files FILE.csv ...]

`tables` uses SurvSet by default. A file needs the columns `time` and `event`.
"""

import argparse
import subprocess
import time
import timeit
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import loky
import numpy as np
import pyarrow as pa
import pyarrow.csv

from app.engine import Forest, Params, Runner, SurvivalData, fit, forecast
from app.engine.arrays import Floats
from app.engine.fitting import training
from app.jobs.pool import LocalPool
from benchmarks.peers import peer_python
from benchmarks.serving import scratch, serve
from benchmarks.subscribers import Subscribers
from benchmarks.truths import FLEET
from benchmarks.watching import peak_memory
from benchmarks.workloads import ROOT, WORKLOADS, Workload, file_rows, print_machine, print_table

N_TREES, SEEDS, FLEETS, DAYS = 500, range(20), range(10), (90, 365)
ROWS = {"subscribers": 12_000, "fleet": 20_000}
POPULATIONS, POPULATION_TREES = (100_000, 1_000_000), 100
COSTED = ("pbc", "flchain", "numeric-10k")
SETTINGS = {"Forest": Params(), "Recommended": Params(blend="cox", calibrate=True)}

_FOLDS, _CUT, _LEAST_EARLY_EVENTS, _LEAST_ROWS, _MOST_FEATURES = 3, 0.4, 40, 300, 100


def _grown(data: SurvivalData, settings: str, seed: int, runner: Runner) -> Forest:
    params = replace(SETTINGS[settings], n_trees=N_TREES, seed=seed, vimp=False)
    return fit(data, params, runner).forest


def _weibull(train: SurvivalData, x: Floats, at: float) -> Floats:
    """[row] the risk by lifelines' Weibull regression, with a light ridge penalty."""
    import pandas as pd
    from lifelines import WeibullAFTFitter

    both = pd.DataFrame(np.vstack((train.x, x))).add_prefix("x")
    factors = [f"x{j}" for j, each in enumerate(train.features) if each.kind == "factor"]
    both = pd.get_dummies(both, columns=factors, drop_first=True, dtype=float)
    known = both[: len(train.x)]
    both = ((both - known.mean()) / known.std()).loc[:, known.std() > 0].fillna(0)
    outcome = {"time": np.maximum(train.time / at, 1e-4), "event": train.event}
    with warnings.catch_warnings(action="ignore"):
        model = WeibullAFTFitter(penalizer=0.02)
        model.fit(both[: len(train.x)].assign(**outcome), "time", "event")
    return 1 - model.predict_survival_function(both[len(train.x) :], [1]).to_numpy()[0]


def _backtest(data: SurvivalData, runner: Runner) -> list[float] | None:
    """The time to predict is the third quartile of the event times.

    It gives the observed events, those that each model expects, and the summed limits.
    """
    at = float(np.quantile(data.time[data.event], 0.75))
    cut = data.time[data.time <= _CUT * at].max(initial=0)  # whole periods, if times are such
    time, event = np.minimum(data.time, cut), data.event & (data.time <= cut)
    n_rows, n_features = data.x.shape
    if event.sum() < _LEAST_EARLY_EVENTS or n_rows < _LEAST_ROWS or n_features > _MOST_FEATURES:
        return None
    sums = np.zeros(6)
    for fold in range(_FOLDS):
        is_test = np.arange(n_rows) % _FOLDS == fold
        train = SurvivalData(data.features, *(each[~is_test] for each in (data.x, time, event)))
        plain, best = (_grown(train, each, fold, runner) for each in SETTINGS)
        ask = partial(forecast, rows=data.x[is_test], times=[at])
        found = ask(best, extrapolate=True)
        expected = [ask(best).expected, ask(plain, extrapolate=True).expected, found.expected]
        peer = _weibull(train, data.x[is_test], at).sum(keepdims=True)
        sums += np.concatenate((*expected, peer, found.lower, found.upper))
    return [n_rows * (1 - data.outcomes.life_table.survival(np.array([at]))[0]), *sums]


def tables(runner: Runner, files: Sequence[Path] = ()) -> None:
    def rows(files: Sequence[Path]) -> Iterator[list[str]]:
        errors, held = [], []
        for file in files:
            if found := _backtest(Workload(0, file_rows(file.resolve())).data(), runner):
                observed, *expected, lower, upper = found
                errors.append(np.array(expected) / observed - 1)
                held.append(lower <= observed <= upper)
                shown = (f"{each:+.0%}" for each in errors[-1])
                yield [file.stem, f"{observed:.0f}", *shown, f"{lower:.0f} to {upper:.0f}"]
        means = (f"{each:.1%}" for each in np.abs(errors).mean(axis=0))
        yield ["**Mean size**", "", *means, f"holds in {sum(held)} of {len(held)}"]

    with scratch() as folder:
        if not files:
            script = Path(__file__).with_name("survset.py")
            subprocess.run([peer_python(ROOT / ".venv-peers"), "-P", script, folder], check=True)
        header = ["Table", "Events", "No tail", *SETTINGS, "lifelines", "95% interval"]
        print_table(header, rows(files or sorted(folder.glob("*.csv"))))


def _leavers(settings: str, seed: int, runner: Runner) -> Floats:
    """[group, days, 4] the real count, the forecast, whether its interval held, and its width."""
    base = Subscribers.draw(ROWS["subscribers"], np.random.default_rng(seed))
    forest, base = _grown(base.data(), settings, seed, runner), base.open()
    is_annual = base.columns["annual"] == 1
    is_oldest = base.tenure >= np.quantile(base.tenure[~is_annual], 0.9)
    group = np.where(is_annual, 2, is_oldest)
    asked = {"elapsed": base.tenure, "by": group, "extrapolate": True}
    whole, found = forecast(forest, base.columns, DAYS, runner, **asked), []
    for part, is_in in ((whole, True), *((whole.subgroups[k], group == k) for k in range(3))):
        real = np.array([((base.life <= base.tenure + days) & is_in).sum() for days in DAYS])
        is_held = (part.lower <= real) & (real <= part.upper)
        found.append(np.transpose([real, part.expected, is_held, part.upper - part.lower]))
    return np.array(found)


def subscribers(runner: Runner) -> None:
    def rows() -> Iterator[list[object]]:
        names = ("All", "Other monthly plans", "The oldest tenth of monthly plans", "Annual plans")
        for settings in SETTINGS:
            found = np.array([_leavers(settings, seed, runner) for seed in SEEDS])
            for (group, k), _ in np.ndenumerate(found[0, ..., 0]):
                real, expected, is_held, width = found[:, group, k].T
                errors = expected / np.maximum(real, 1) - 1
                counts = (f"{each.mean():.0f}" for each in (real, expected))
                shares = (np.abs(errors).mean(), is_held.mean(), width.mean() / expected.mean())
                yield [settings, names[group], DAYS[k], *counts, *(f"{v:.1%}" for v in shares)]

    header = ["Settings", "Customers", "Days", "Left", "Forecast", "Mean size of the error"]
    print_table([*header, "Interval held", "Its width"], rows())


def _b10(settings: str, seed: int, runner: Runner) -> Floats:
    """Relative errors: of the fleet's B10 life, and the median of its parts'."""
    rng = np.random.default_rng(seed)
    forest = _grown(FLEET.data(ROWS["fleet"], rng), settings, seed, runner)
    x, times = FLEET.features(2000, rng), np.linspace(3, 12, 91)
    said = forecast(forest, x, times, extrapolate=True).expected / len(x)
    true = [FLEET.risk(x, each).mean() for each in times]
    (log_ratio, shape), own = FLEET.form(x), forest.predict(x, quantiles=[0.1], extrapolate=True)
    lives = (-np.log(0.9) / FLEET.rate / np.exp(log_ratio)) ** (1 / shape)
    whole = np.interp(0.1, said, times) / np.interp(0.1, true, times) - 1
    return np.array([whole, np.median(np.abs(own.quantiles[:, 0] / lives - 1))])


def fleet(runner: Runner) -> None:
    def row(settings: str) -> list[str]:
        whole, own = np.abs([_b10(settings, seed, runner) for seed in FLEETS]).T
        return [settings, *(f"{each:.1%}" for each in (whole.mean(), whole.max(), own.mean()))]

    header = ["Settings", "The fleet's B10 life is off by", "At worst", "A typical part's own"]
    print_table(header, map(row, SETTINGS))


def _cost(name: str, runner: Runner) -> list[str]:
    data, fit_tail, tails = WORKLOADS[name].data(), training.fit_tail, []

    def timed(*arguments: object) -> object:
        began, found = time.perf_counter(), fit_tail(*arguments)
        tails.append(time.perf_counter() - began)
        return found

    training.fit_tail = timed
    try:
        call = partial(fit, data, Params(n_trees=N_TREES), runner)
        whole = min(timeit.repeat(call, number=1, repeat=5))
    finally:
        training.fit_tail = fit_tail
    return [name, f"{min(tails) / (whole - min(tails)):.1%}"]


def cost(runner: Runner) -> None:
    print_machine()
    print_table(["Workload", "The tail adds to a default fit"], (_cost(k, runner) for k in COSTED))


def memory(_: Runner) -> None:
    """Of a server with its pool, started anew so that it holds nothing from the upload."""

    def write(folder: Path, count: int) -> Path:
        base = Subscribers.draw(count, np.random.default_rng(0))
        outcome = {"time": np.minimum(base.life, base.tenure), "event": base.life <= base.tenure}
        noise = {
            f"z{k}": each for k, each in enumerate(np.random.default_rng(1).random((15, count)))
        }
        numbers = {name: each.round(4) for name, each in (base.columns | noise).items()}
        pyarrow.csv.write_csv(pa.table(numbers | outcome), file := folder / "rows.csv")
        return file

    def row(count: int) -> list[object]:
        roles = {"name": "m", "time": "time", "event": "event"}
        asked = {"times": DAYS, "extrapolate": True, "value_column": "z0", "by": "annual"}
        with scratch() as folder:
            with serve(folder) as server:
                small = roles | {"dataset_id": server.upload(write(folder, 3000))}
                server.finish("/v1/models", small | {"params": {"n_trees": POPULATION_TREES}})
                asked |= {"dataset_id": server.upload(write(folder, count)), "event": ""}
            with serve(folder) as server, peak_memory(server.process) as watched:
                began = time.perf_counter()
                server.finish("/v1/models/m/forecast", asked)
                return [f"{count:,}", time.perf_counter() - began, watched.peak_bytes / 1e9]

    print_table(["Rows", "Seconds", "Peak memory, GB"], map(row, POPULATIONS))


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument(
        "parts", nargs="*", default=["tables", "subscribers", "fleet", "cost", "memory"]
    )
    cli.add_argument("--files", nargs="*", type=Path, default=[])
    options = cli.parse_args()
    parts = {"tables": partial(tables, files=options.files), "subscribers": subscribers}
    with LocalPool(loky.cpu_count()) as pool:
        for name in options.parts:
            (parts | {"fleet": fleet, "cost": cost, "memory": memory})[name](Runner(pool))


if __name__ == "__main__":
    main()
