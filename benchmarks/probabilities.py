"""Predicted risks and their intervals against simulated truths. See docs/benchmarks.md.

python -m benchmarks.probabilities [risks] [coverage] [counts] [cost]
"""

import sys
import time
import timeit
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product

import loky
import numpy as np

from app.engine import (
    Dependence,
    Forest,
    Params,
    Prediction,
    Runner,
    SurvivalData,
    fit,
    partial_dependence,
)
from app.engine.arrays import Floats
from app.engine.fitting import training
from app.jobs.pool import LocalPool
from benchmarks.follow_up import mean_repairs, repairs
from benchmarks.subscribers import Subscribers
from benchmarks.truths import OTHERS, RARE_CAUSE, SMOOTH, SURFACES, Truth
from benchmarks.workloads import WORKLOADS, print_machine, print_table

N_TREES, SEEDS, NEW_ROWS = 500, range(5), 4000
ROWS = {"smooth": 2000, "causes": 3000, "subscribers": 12_000}
COVERAGE = {400: 12, 2500: 5}  # subjects, and how many studies of so many
FLEETS = {200: 12, 1000: 5}  # units that are repaired, and how many studies of so many
REPAIRS = {  # the rate of scrapping, and whether two features interact
    "repairs": (0.0, False),
    "with scrapping": (0.05, False),
    "interaction": (0.0, True),
    "interaction, with scrapping": (0.05, True),
}
COSTED = ("pbc", "flchain", "numeric-10k")
SETTINGS = {
    "Forest": Params(),
    "Calibrated": Params(calibrate=True),
    "Blend": Params(blend="cox"),
    "Recommended": Params(blend="cox", calibrate=True, intervals=True),
}


def _grown(data: SurvivalData, params: Params, seed: int, runner: Runner) -> Forest:
    return fit(data, replace(params, n_trees=N_TREES, seed=seed, vimp=False), runner).forest


def _means(params: Params, seed: int, runner: Runner) -> Iterator[tuple[str, float, float]]:
    """What is measured, its truth, and what the model says."""
    rng = np.random.default_rng(seed)
    for count in (10, 40):
        truth = replace(SMOOTH, n_features=count)
        forest = _grown(truth.data(ROWS["smooth"], rng), params, seed, runner)
        x = truth.features(NEW_ROWS, rng)
        true, said = truth.risk(x, 5), 1 - forest.predict(x, [5], ["survival"]).survival[:, 0]
        for risk in (0.05, 0.95):
            near = np.argsort(np.abs(true - risk))[: NEW_ROWS // 40]
            yield f"Risk near {risk:.0%}, {count} features", true[near].mean(), said[near].mean()
    forest = _grown(RARE_CAUSE.data(ROWS["causes"], rng), params, seed, runner)
    x = RARE_CAUSE.features(NEW_ROWS, rng)
    true = RARE_CAUSE.risk(x, 8)
    top = true >= np.quantile(true, 0.95)
    said = forest.predict(x[top], [8], ["survival"]).causes[0].incidence
    yield "A rare cause, in the 5% of rows where it is likeliest", true[top].mean(), said.mean()
    base = Subscribers.draw(ROWS["subscribers"], rng)
    forest, base = _grown(base.data(), params, seed, runner), base.open()
    is_near = (base.columns["annual"] == 1) & (-base.tenure % 365 <= 90) & (base.tenure <= 730)
    x = np.column_stack(list(base.columns.values()))[is_near]
    stays = forest.predict(x, [90], ["survival"], elapsed=base.tenure[is_near]).survival
    yield (
        "Leavers in 90 days, of annual plans that renew then",
        base.risk(90)[is_near].sum(),
        (1 - stays).sum(),
    )


def risks(runner: Runner) -> None:
    found = [[list(_means(each, seed, runner)) for seed in SEEDS] for each in SETTINGS.values()]
    means = np.mean([[[row[1:] for row in run] for run in each] for each in found], axis=1)
    rows = ([name, means[0, k, 0], *means[:, k, 1]] for k, (name, *_) in enumerate(found[0][0]))
    print_table(["What", "Truth", *SETTINGS], rows)


def _held(truth: Truth, count: int, seed: int, runner: Runner) -> Floats:
    """The coverage and the width: from the start, given an elapsed time, and of a dependence."""
    rng, (early, late) = np.random.default_rng((seed, count)), truth.times
    data = truth.data(count, rng)
    forest, x = (
        _grown(data, SETTINGS["Recommended"], seed, runner),
        truth.features(NEW_ROWS // 8, rng),
    )

    def judged(found: object, true: Floats) -> list[float]:
        if forest.causes:
            part = found.causes[0] if hasattr(found, "causes") else found
            lower, upper = part.incidence_lower, part.incidence_upper
        else:
            lower, upper = 1 - found.survival_upper, 1 - found.survival_lower
        return [np.mean((lower <= true) & (true <= upper)), np.mean(upper - lower)]

    ask = partial(forest.predict, x, outputs=["survival"], level=0.95)
    whole = judged(ask(truth.times), np.column_stack([truth.risk(x, t) for t in truth.times]))
    later = ask([late - early], elapsed=np.full(len(x), early))
    values, cause = [-1.0, 0.0, 1.0], forest.causes[0] if forest.causes else None
    means = partial_dependence(forest, data, "x0", values, [late], runner, cause=cause, level=0.95)
    true = [truth.risk(np.insert(data.x[:, 1:], 0, each, axis=1), late).mean() for each in values]
    more = judged(later, truth.risk(x, late, early)[:, None]), judged(means, np.c_[true])
    return np.array([*whole, more[0][0], more[1][0]])


def coverage(runner: Runner) -> None:
    def row(name: str, found: Floats) -> list[str]:
        return [name, *(f"{v:.2f}" if k % 4 == 1 else f"{v:.0%}" for k, v in enumerate(found))]

    def rows() -> Iterator[list[str]]:
        for title, truths in (("surfaces", SURFACES), ("others", OTHERS)):
            table = []
            for name, truth in truths.items():
                by_size = (
                    np.mean([_held(truth, count, seed, runner) for seed in range(repeats)], axis=0)
                    for count, repeats in COVERAGE.items()
                )
                table.append(np.concatenate(list(by_size)))
                yield row(name, table[-1])
            yield row(f"**Mean of the {title}**", np.mean(table, axis=0))

    kinds = ("subjects: covered", "Width", "Given an elapsed time", "Partial dependence")
    header = [
        f"{count:,} {kind}" if kind in kinds[:1] else kind for count in COVERAGE for kind in kinds
    ]
    print_table(["Truth", *header], rows())


def _counts_held(design: tuple[float, bool], count: int, seed: int, runner: Runner) -> list[float]:
    """The coverage and the width, and the coverage given an elapsed time, in a tail, of a mean."""
    rng, times, far = np.random.default_rng((seed, count)), np.array([6, 18.0]), np.array([48.0])
    data, x = repairs(count, rng, *design), rng.normal(size=(NEW_ROWS // 8, 3))
    forest = _grown(data, SETTINGS["Recommended"], seed, runner)

    def covered(found: Prediction | Dependence, true: Floats) -> float:
        return np.mean(
            (found.expected_events_lower <= true) & (true <= found.expected_events_upper)
        )

    ask, true = partial(forest.predict, x, level=0.95), mean_repairs(x, times, *design)
    whole, values = ask(times), [-1.0, 0.0, 1.0]
    units = data.x[data.entry == 0, 1:]
    means = [mean_repairs(np.insert(units, 0, k, axis=1), times, *design).mean(0) for k in values]
    return [
        covered(whole, true),
        np.median((whole.expected_events_upper - whole.expected_events_lower) / true),
        covered(ask(times[:1], elapsed=np.full(len(x), 12)), true[:, :1]),
        covered(ask(far, extrapolate=True), mean_repairs(x, far, *design)),
        covered(partial_dependence(forest, data, "x0", values, times, level=0.95), np.array(means)),
    ]


def counts(runner: Runner) -> None:
    def rows() -> Iterator[list[str]]:
        for (name, design), (count, repeats) in product(REPAIRS.items(), FLEETS.items()):
            found = np.mean(
                [_counts_held(design, count, k, runner) for k in range(repeats)], axis=0
            )
            cells = (f"{v:.2f}" if k == 1 else f"{v:.0%}" for k, v in enumerate(found))
            yield [name, f"{count:,}", *cells]

    header = ["Covered", "Width", "Given an elapsed time", "Extrapolated", "Partial dependence"]
    print_table(["Truth", "Units", *header], rows())


def _costs(name: str, runner: Runner) -> list[object]:
    data, check, checks = WORKLOADS[name].data(), training.check_slopes, []

    def timed_check(*arguments: object) -> object:
        began, found = time.perf_counter(), check(*arguments)
        checks.append(time.perf_counter() - began)
        return found

    def seconds(settings: str) -> float:
        return timeit.timeit(
            partial(fit, data, replace(SETTINGS[settings], n_trees=N_TREES), runner), number=1
        )

    training.check_slopes = timed_check
    try:
        rounds = [list(map(seconds, ("Forest", "Blend", "Recommended"))) for _ in SEEDS]
    finally:
        training.check_slopes = check
    (forest, blend, recommended), of_check = np.min(rounds, axis=0), min(checks[::3])
    model, ratios = _grown(data, SETTINGS["Recommended"], 0, runner), []
    for rows, number in ((data.x[:1], 50), (data.x[:2000], 1)):
        calls = [partial(model.predict, rows, level=level) for level in (None, 0.95)]
        plain, limited = np.min(
            [[timeit.timeit(c, number=number) for c in calls] for _ in SEEDS], 0
        )
        ratios.append(limited / plain)
    return [name, f"{of_check / (forest - of_check):.0%}", recommended / blend, *ratios]


def cost(runner: Runner) -> None:
    print_machine()
    header = ["The check adds to a default fit", "A recommended fit, over a blend's"]
    header += ["One row with `level`, over without", "Many rows"]
    print_table(["Workload", *header], (_costs(name, runner) for name in COSTED))


def main() -> None:
    with LocalPool(loky.cpu_count()) as pool:
        for part in (risks, coverage, counts, cost):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(Runner(pool))


if __name__ == "__main__":
    main()
