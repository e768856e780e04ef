"""How often 95% intervals hold the truth: python -m benchmarks.coverage [REPEATS]

A score's truth is that of the same model on many new subjects who are never censored. A VIMP's
truth is its mean over all the training samples.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from app.engine import Evaluation, Fit, Params, SurvivalData, evaluate, fit, importance
from benchmarks import follow_up
from benchmarks.workloads import print_table

REPEATS, N_TREES, RESAMPLES, NEW_SUBJECTS = 200, 200, 200, 20_000
STUDIES = [(follow_up.independent, 200), (follow_up.independent, 1000), (follow_up.dropout, 1000)]
_TIMES = [1.0, 2.0, 3.5]
_SINGLE = ("harrell_c", "uno_c", "integrated_brier", "skill")


def _checks(found: Evaluation, truth: Evaluation) -> Iterator[tuple[str, bool]]:
    """Harrell's C depends on the censoring, so it has no such truth."""
    for name in _SINGLE[1:]:
        own, value = found.intervals[name], getattr(truth, name)
        yield name, own.lower <= value <= own.upper
        if found.comparisons and truth.comparisons:
            gap = found.comparisons[0].differences[name]
            value -= getattr(truth.comparisons[0], name)
            yield f"{name} less that of Cox", gap.lower <= value <= gap.upper
    for k, at_time in enumerate(found.time_intervals):
        for name, own in at_time.items():
            yield name, own.lower <= getattr(truth, name)[k] <= own.upper
        benefit, middle = found.net_benefit[k], truth.net_benefit[k].model[0]
        yield "net_benefit", benefit.lower[0] <= middle <= benefit.upper[0]


def _scores(fitted: Fit, trained: SurvivalData, data: SurvivalData, bootstrap: int) -> Evaluation:
    return evaluate(
        fitted.forest,
        data,
        _TIMES,
        in_bag=fitted.in_bag if data is trained else None,
        bootstrap=bootstrap,
        baseline=trained,
        thresholds=[0.15],
    )


def rows(repeats: int) -> Iterator[list[object]]:
    held: dict[str, dict[int, list[bool]]] = defaultdict(lambda: defaultdict(list))
    for number, (design, count) in enumerate(STUDIES):
        vimps = []
        for seed in range(repeats):
            rng = np.random.default_rng((number, seed))
            trained, other = design(count, rng).data(), design(count, rng).data()
            fitted = fit(trained, Params(n_trees=N_TREES, seed=seed, vimp=False))
            truth = _scores(fitted, trained, design(NEW_SUBJECTS, rng).uncensored().data(), 0)
            for column, data in enumerate((other, trained), 2 * number):
                for name, holds in _checks(_scores(fitted, trained, data, RESAMPLES), truth):
                    held[name][column].append(holds)
            vimps.append(importance(fitted.forest, fitted.in_bag, trained, bootstrap=RESAMPLES))
        mean = np.mean([each.vimp for each in vimps], axis=0)
        for each in vimps:
            for name, (low, high) in (("region", each.region(0.95)), ("interval", each.interval())):
                is_held = (low <= mean) & (mean <= high)
                held[f"VIMP's {name}, real features"][2 * number + 1] += is_held[:2].tolist()
    for name, columns in held.items():
        shares = (columns.get(k) for k in range(2 * len(STUDIES)))
        yield [name, *(f"{np.mean(each):.0%}" if each else "" for each in shares)]


def main() -> None:
    ways = ("held out", "out of bag")
    header = [f"{design.__name__} {count:,}, {way}" for design, count in STUDIES for way in ways]
    print_table(["Score", *header], rows(int(sys.argv[1]) if sys.argv[1:] else REPEATS))


if __name__ == "__main__":
    main()
