"""Forecasts against what a simulated population goes on to do."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from app.engine import InvalidInputError, Params, fit, forecast
from app.engine.forecasting import forecasting
from benchmarks.subscribers import Subscribers
from benchmarks.truths import SURFACES, Truth

TRUTH = SURFACES["linear"]


def grown(data, **params):
    return fit(data, Params(n_trees=30, seed=0, vimp=False, **params)).forest


@pytest.fixture(scope="module")
def forest():
    return grown(TRUTH.data(400, np.random.default_rng(0)))


def test_the_oldest_customers_leave_too():
    base = Subscribers.draw(8000, np.random.default_rng(0))
    model, base = grown(base.data(), blend="cox", calibrate=True), base.open()
    asked = {"elapsed": base.tenure, "by": base.tenure > 1000}
    found, level = (
        forecast(model, base.columns, [90, 365], extrapolate=k, **asked) for k in (True, False)
    )
    assert found.expected == pytest.approx([base.risk(days).sum() for days in (90, 365)], rel=0.06)
    true, oldest = base.risk(365)[base.tenure > 1000].sum(), found.subgroups[True]
    assert level.subgroups[True].expected[1] < true / 3
    assert oldest.lower[1] < true < oldest.upper[1]
    assert {"thin_follow_up", "beyond_follow_up"} & {each.code for each in level.warnings}


@pytest.mark.parametrize(("n_rows", "time"), [(12, 0.5), (300, 0.01), (3000, 0.5)])
def test_without_the_models_error_the_limits_are_the_poisson_binomials(
    forest, monkeypatch, n_rows, time
):
    monkeypatch.setattr(forecasting, "model_error", lambda tally, *_: 0 * tally.expected)
    x = TRUTH.features(n_rows, np.random.default_rng(1))
    chances = np.ones(1)
    for stays in forest.predict(x, [time]).survival[:, 0]:
        chances = np.convolve(chances, [stays, 1 - stays])
    exact = stats.rv_discrete(values=(range(n_rows + 1), chances / chances.sum())).ppf([0.05, 0.95])
    found = forecast(forest, x, [time], level=0.9)
    assert [found.lower[0], found.upper[0]] == pytest.approx(exact, abs=1)


def test_the_interval_holds_the_count_of_a_large_population_which_chance_alone_would_not():
    held, by_chance = [], []
    for seed in range(25):
        rng = np.random.default_rng(seed)
        model, x = grown(TRUTH.data(250, rng)), TRUTH.features(6000, rng)
        found, real = forecast(model, x, [0.5]), (rng.random(6000) < TRUTH.risk(x, 0.5)).sum()
        held.append(found.lower[0] <= real <= found.upper[0])
        by_chance.append(abs(real - found.expected[0]) < 1.96 * np.sqrt(6000 / 4))
        assert found.upper[0] - found.lower[0] < 0.6 * real
    assert np.mean(held) >= 0.88 > 0.6 > np.mean(by_chance)


def test_new_subjects_can_have_the_event_at_once():
    data = TRUTH.data(1000, np.random.default_rng(0))
    dead = np.arange(1000) % 5 == 0
    model = grown(replace(data, time=data.time * ~dead, event=data.event | dead))
    x = TRUTH.features(2000, np.random.default_rng(1))
    assert forecast(model, x, [0]).expected == pytest.approx(400, rel=0.1)
    assert forecast(model, x, [0], elapsed=np.zeros(2000)).expected == 0


def test_the_interval_keeps_a_width_where_all_seem_to_fail():
    wearing = Truth(lambda x: (0 * x[:, 0], 3.0), 1, 0.001, 7)
    model = grown(wearing.data(300, np.random.default_rng(0)))
    found = forecast(model, np.zeros((2000, 1)), [60], extrapolate=True)
    assert found.lower < 1990 < found.expected


def test_missing_labels_are_one_subgroup_and_warnings_name_their_rows(forest):
    x = np.zeros((1200, 8))
    x[[3, 1100], 0] = 99
    found = forecast(forest, x, [0.5], by=["a", None, np.nan] * 400)
    assert {label: each.n_rows for label, each in found.subgroups.items()} == {"a": 400, None: 800}
    assert [(each.code, each.rows) for each in found.warnings] == [
        ("outside_training_range", (3, 1100))
    ]


@pytest.mark.parametrize(
    "options",
    [
        {"value": [1, np.nan]},
        {"by": ["a"]},
        {"elapsed": [-1, 0]},
        {"level": 1},
        {"cause": "a"},
        {"discount_rate": -1},
    ],
    ids=lambda options: next(iter(options)),
)
def test_bad_options_are_refused_by_name(forest, options):
    with pytest.raises(InvalidInputError, match=next(iter(options))):
        forecast(forest, np.zeros((2, 8)), [1], **options)
