"""False alarms, power and cost of the tests for drift: python -m benchmarks.drift"""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from app.engine import Forest, Params, Runner, SurvivalData, fit
from app.engine.base.arrays import effective_size
from app.engine.forest.watching import risk_shift
from app.engine.monitoring.summarising import summarise, summarise_risks
from app.engine.shifts import Bins, compare
from benchmarks.workloads import print_machine, print_table

N_TRAININGS, N_SAMPLES, N_TREES = 20, 10, 30
LABELS = np.char.mod("c%d", np.arange(5000))


@dataclass
class Sample:
    columns: dict[str, np.ndarray]  # the hazard rises with x0
    roles: dict[str, np.ndarray] = field(default_factory=dict)


def normals(n, rng, count=3):
    return Sample({f"x{k}": rng.normal(size=n) for k in range(count)})


def mixed(n, rng):
    others = {
        "skewed": rng.lognormal(size=n).round(1),
        "flag": (rng.random(n) < 0.03) * 1.0,
        "constant": np.full(n, 7.0),
        "lab": np.where(rng.random(n) < 0.3, np.nan, rng.normal(size=n)),
        "plan": rng.choice(list("abcde"), n, p=[0.5, 0.3, 0.15, 0.04, 0.01]),
    }
    return Sample(normals(n, rng).columns | others)


def rare_labels(n, rng):
    codes = {f"even{k}": rng.integers(k, size=n) for k in (30, 100, 300, 5000)}
    codes["zipf"] = rng.zipf(1.5, n) % 5000
    return Sample(normals(n, rng, 1).columns | {k: LABELS[v] for k, v in codes.items()})


def many_rows(n, rng):
    """A subject has 10 rows on average, and only `reading` differs among them."""
    who = np.repeat(np.arange(n), rng.geometric(0.1, n))[:n]
    columns = {name: values[who] for name, values in mixed(n, rng).columns.items()}
    return Sample(columns | {"reading": rng.normal(size=n)}, {"group": who})


def weighted(n, rng):
    return Sample(mixed(n, rng).columns, {"weight": np.where(rng.random(n) < 0.2, 20.0, 1.0)})


def one_flag(n, rng):
    return Sample({"x0": rng.integers(2, size=n) * 1.0})


POPULATIONS = {
    "Mixed": mixed,
    "500 features": partial(normals, count=500),
    "Rare labels": rare_labels,
    "10 rows a subject": many_rows,
    "Weights of 1 and 20": weighted,
    "One binary feature": one_flag,
}
CHANGES: dict[str, tuple[str, Callable]] = {
    "x0 rises by 0.25 SD": ("x0", lambda x, _: x + 0.25),
    "x0 rises by 0.5 SD": ("x0", lambda x, _: x + 0.5),
    "x0 rises by 1 SD": ("x0", lambda x, _: x + 1),
    "A broken feed": ("lab", lambda x, _: x * np.nan),
    "A new label in 10%": ("plan", lambda x, rng: np.where(rng.random(len(x)) < 0.1, "z", x)),
}
NULLS = [  # the population, its training rows and its new rows
    ("Mixed", 50, 200),
    ("Mixed", 50, 2000),
    ("Mixed", 1000, 200),
    ("500 features", 100, 200),
    ("Rare labels", 100, 200),
    ("Rare labels", 300, 2000),
    ("10 rows a subject", 1000, 200),
    ("Weights of 1 and 20", 300, 200),
    ("One binary feature", 100, 2000),
]
SHIFTS = [
    *(("Mixed", change, 1000, 200) for change in CHANGES),
    ("Mixed", "x0 rises by 1 SD", 50, 200),
    ("10 rows a subject", "x0 rises by 1 SD", 2000, 1000),
]
COSTS = [(20_000, 20, 0), (300, 5000, 0), (10_000, 5, 5000)]  # rows, numbers, a factor's labels


def with_outcomes(sample: Sample, rng) -> SurvivalData:
    life = rng.exponential(np.exp(-0.7 * sample.columns["x0"]))
    end = rng.exponential(2, len(life))
    outcome = np.minimum(life, end), life <= end
    return SurvivalData.from_columns(sample.columns, *outcome, **sample.roles)


def judged(forest: Forest, sample: Sample) -> tuple[set[str], bool]:
    """The features that drifted, and whether the risk did."""
    ones, reference = np.ones(len(sample.columns["x0"])), forest.reference
    x = SurvivalData.from_columns(sample.columns, ones, ones).x_for(forest.features)
    weight = sample.roles.get("weight", ones)
    n_subjects = effective_size(weight, sample.roles.get("group"))
    bins = Bins.of(forest.features, reference.marks)
    drifted = compare(reference, bins.totals(x, weight), n_subjects).drifted
    risk = risk_shift(forest, reference.risk, x, weight, n_subjects, Runner())
    return {forest.features[j].name for j in np.flatnonzero(drifted)}, risk.drifted


def trials(
    population: str, n_training: int, n_new: int, counts: tuple[int, int], change: str | None = None
) -> Iterator[tuple[set[str], bool]]:
    """`counts` are the training sets, and the new samples for each."""
    draw = POPULATIONS[population]
    for seed in range(counts[0]):
        rng = np.random.default_rng((seed, n_training, n_new))
        params = Params(n_trees=N_TREES, seed=seed, vimp=False)
        forest = fit(with_outcomes(draw(n_training, rng), rng), params).forest
        for _ in range(counts[1]):
            sample = draw(n_new, rng)
            if change:
                name, changed = CHANGES[change]
                sample.columns[name] = changed(sample.columns[name], rng)
            yield judged(forest, sample)


def false_alarms(population: str, n_training: int, n_new: int) -> list[object]:
    found = trials(population, n_training, n_new, (N_TRAININGS, N_SAMPLES))
    rates = np.mean([(bool(names), of_risk) for names, of_risk in found], axis=0)
    return [population, n_training, n_new, *(f"{rate:.1%}" for rate in rates)]


def power(population: str, change: str, n_training: int, n_new: int) -> list[object]:
    found = trials(population, n_training, n_new, (-(-N_TRAININGS // 2), N_SAMPLES), change)
    rate = np.mean([CHANGES[change][0] in names for names, _ in found])
    return [population, change, n_training, n_new, f"{rate:.1%}"]


def cost(n_rows: int, n_numbers: int, n_labels: int) -> list[object]:
    """In processor time, with the default parameters."""
    sample = normals(n_rows, rng := np.random.default_rng(0), n_numbers)
    if n_labels:
        sample.columns["code"] = np.char.mod("c%d", rng.integers(n_labels, size=n_rows))
    data, start = with_outcomes(sample, rng), time.process_time()
    fitted = fit(data, Params(seed=0))
    middle = time.process_time()
    summarise(fitted.forest.features, data)
    summarise_risks(fitted.out_of_bag.risk, fitted.in_bag, data)
    own, size = time.process_time() - middle, fitted.forest.reference.state().nbytes
    share = f"{own / (middle - start):.1%}"
    return [n_rows, len(data.features), n_labels, middle - start, 1e3 * own, share, size / 1e3]


def main() -> None:
    print_machine()
    sizes = ("Training rows", "New rows")
    print_table(("Population", *sizes, "Any feature", "Risk"), (false_alarms(*k) for k in NULLS))
    print_table(("Population", "Change", *sizes, "Found"), (power(*each) for each in SHIFTS))
    header = ("Rows", "Features", "Labels", "Fit (s)", "Reference (ms)", "Share", "Reference (kB)")
    print_table(header, (cost(*each) for each in COSTS))


if __name__ == "__main__":
    main()
