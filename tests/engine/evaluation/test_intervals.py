"""benchmarks/coverage.py measures their coverage at length."""

import numpy as np
import pytest

from app.engine import Params, evaluate, fit
from benchmarks import follow_up
from tests.engine.evaluation.truths import exponential_forest, rng

TIMES = [2.0, 5.0]


@pytest.fixture(scope="module")
def forest():
    return exponential_forest("x0", lambda x: 0.1 * np.exp(0.5 * x), TIMES, size=500)


@pytest.mark.slow
def test_intervals_at_a_time_hold_the_truth(forest):
    options, held = {"times": TIMES, "thresholds": [0.2]}, {}
    truth = evaluate(forest, follow_up.independent(100_000, rng(0)).uncensored().data(), **options)
    for seed in range(1, 151):
        data = follow_up.independent(300, rng(seed)).data()
        found = evaluate(forest, data, bootstrap=100, level=0.8, seed=seed, **options)
        for k, at_time in enumerate(found.time_intervals):
            for name, own in at_time.items():
                held.setdefault(name, []).append(own.lower <= getattr(truth, name)[k] <= own.upper)
            own, true = found.net_benefit[k], truth.net_benefit[k].model[0]
            held.setdefault("net_benefit", []).append(own.lower[0] <= true <= own.upper[0])
            own, true = found.calibration[k].curve, truth.calibration[k].curve
            middle = np.interp(own.predicted[10], true.predicted, true.observed)
            held.setdefault("curve", []).append(own.lower[10] <= middle <= own.upper[10])
    shares = {name: np.mean(each) for name, each in held.items()}
    assert shares.pop("ici") > 0.8
    assert shares == pytest.approx(dict.fromkeys(shares, 0.8), abs=0.08)


@pytest.mark.slow
def test_out_of_bag_intervals_of_skill_hold_the_truth():
    held, new = [], follow_up.independent(5000, rng(0)).uncensored().data()
    for seed in range(1, 41):
        data = follow_up.independent(200, rng(seed)).data()
        fitted = fit(data, Params(n_trees=100, seed=seed, vimp=False))
        found = evaluate(fitted.forest, data, TIMES, in_bag=fitted.in_bag, bootstrap=100)
        own = found.intervals["skill"]
        held.append(own.lower <= evaluate(fitted.forest, new, TIMES).skill <= own.upper)
    assert np.mean(held) >= 0.9


@pytest.mark.parametrize(
    ("rows", "options", "reason"),
    [
        (40, {}, "the events are worth"),
        (400, {"times": [0.05, 5]}, "at the time 0.05 may"),
        (400, {"bootstrap": 30}, "too few resamples"),
        (400, {"level": 0.999}, "too few resamples"),
    ],
)
def test_it_warns_where_intervals_are_too_narrow(forest, rows, options, reason):
    data = follow_up.independent(rows, rng(1)).data()
    (warning,) = evaluate(forest, data, **{"times": TIMES, "bootstrap": 50} | options).warnings
    assert (warning.code, reason in warning.message) == ("narrow_intervals", True)


def test_enough_events_bring_no_warning_unless_they_come_in_few_groups(forest):
    data = follow_up.independent(400, rng(1)).data()
    assert evaluate(forest, data, TIMES, bootstrap=50).warnings == ()
    grouped = data.repeated(np.ones(400), np.arange(400) % 10)
    assert evaluate(forest, grouped, TIMES, bootstrap=50).warnings[0].code == "narrow_intervals"
