"""Recurrent events, against the truth and against R."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.engine import (
    InvalidInputError,
    Params,
    Rival,
    SurvivalData,
    evaluate,
    explain,
    fit,
    forecast,
    load_forest,
    partial_dependence,
    save_forest,
)
from app.engine.fitting.refitting import _halves
from app.engine.model.counting import as_counts
from benchmarks.follow_up import mean_repairs as truth
from benchmarks.follow_up import repairs
from tests.engine import r

BEST, TIMES = {"blend": "cox", "calibrate": True}, np.array([6, 12, 20.0])
X = np.random.default_rng(9).normal(size=(400, 3))


@cache
def trained(scrapping=0.0, **params):
    data = repairs(1500, np.random.default_rng(0), scrapping)
    return data, fit(data, Params(n_trees=80, seed=0, **params))


@pytest.mark.parametrize(("scrapping", "params"), [(0.0, {}), (0.0, BEST), (0.05, BEST)])
def test_expected_counts_are_within_15_percent_of_the_truth(scrapping, params):
    found = trained(scrapping, **params)[1].forest.predict(X, TIMES)
    assert np.abs(found.expected_events / truth(X, TIMES, scrapping) - 1).mean() < 0.15
    assert (found.survival, found.median, found.causes) == (None, None, ())


@pytest.mark.parametrize("scrapping", [0.0, 0.05])
def test_counts_go_on_after_an_elapsed_time_along_a_history_and_past_the_follow_up(scrapping):
    forest = trained(scrapping, **BEST)[1].forest
    for since in (8, 30):  # with constant rates, the time so far changes nothing
        found = forest.predict(
            X, [10], elapsed=np.full(400, since), extrapolate=True
        ).expected_events
        assert found.mean() == pytest.approx(truth(X, 10, scrapping).mean(), rel=0.15)
        history = forest.predict_history(X[:2], [since] * 2, [0, 1], [since + 10], extrapolate=True)
        assert history.expected_events == pytest.approx(found[:2])


def test_monthly_flags_count_as_events_and_not_as_hazards():
    """An event in 40% of the months gives 4.8 a year. −log(0.6) would give 6.1."""
    rng, who, month = np.random.default_rng(0), np.arange(6000) // 12, np.arange(6000) % 12
    columns, event = {"x": rng.normal(size=500)[who]}, rng.random(6000) < 0.4
    data = SurvivalData.from_columns(
        columns, month + 1, event, entry=month, subject=who, recurrent=True
    )
    for weight in (0, 1):
        forest = fit(data, Params(n_trees=30, seed=0, forest_weight=weight, **BEST)).forest
        found = forest.predict(data.x[::12], [12, 24], extrapolate=True).expected_events
        assert found.mean(axis=0) == pytest.approx([4.8, 9.6], rel=0.06)


@r.needs_r
def test_the_mean_cumulative_count_equals_rs(tmp_path):
    data = repairs(200, np.random.default_rng(1), 0.05)
    columns = {"a": data.entry, "b": data.time, "k": data.cause, "id": data.subject}
    program = """at <- c(3, 10, 20)
    rate <- survfit(Surv(a, b, k == 1) ~ 1, d, id = id, timefix = FALSE)
    alive <- survfit(Surv(a, b, k == 2) ~ 1, d, id = id, timefix = FALSE)
    say("rate", summary(rate, times = at)$cumhaz)
    before <- stepfun(alive$time, c(1, alive$surv), right = TRUE)
    counts <- cumsum(before(rate$time) * diff(c(0, rate$cumhaz)))
    say("mean", stepfun(rate$time, c(0, counts))(at))"""
    expected, curves = (
        r.ask(tmp_path, columns, program),
        as_counts(data.outcomes.life_table.curves()),
    )
    assert curves.chf(np.array([3, 10, 20]))[0] == pytest.approx(expected["rate"])
    assert curves.incidence(np.array([3, 10, 20]), 0)[0] == pytest.approx(expected["mean"])


@pytest.mark.parametrize("scrapping", [0.0, 0.05])
def test_importance_dependence_and_explanations_find_what_drives_the_count(scrapping):
    data, fitted = trained(scrapping, **BEST)
    assert fitted.importance.vimp[0] > 0.1 > 0.01 > np.abs(fitted.importance.vimp[1:]).max()
    (low,), (high,) = partial_dependence(fitted.forest, data, "x0", [-1, 1], [12]).expected_events
    assert high / low == pytest.approx(np.exp(1.2), rel=0.15)
    for elapsed in (None, np.full(30, 4.0)):
        found = explain(fitted.forest, X[:30], 12, elapsed=elapsed)
        assert found.baseline + found.contributions.sum(axis=1) == pytest.approx(found.value)
        assert np.corrcoef(found.contributions[:, 0], X[:30, 0])[0, 1] > 0.85
        assert not scrapping or np.corrcoef(found.contributions[:, 1], X[:30, 1])[0, 1] < -0.7


def test_a_dependence_counts_each_subject_once_however_many_events_it_had():
    forest, data = trained(**BEST)[1].forest, repairs(100, np.random.default_rng(1))
    found = partial_dependence(forest, data, "x2", [0], [12]).expected_events
    subjects = data.x[data.entry == 0] * [1, 1, 0]
    assert found.item() == pytest.approx(forest.predict(subjects, [12]).expected_events.mean())


def test_an_evaluation_of_counts_prefers_the_better_model_and_sees_a_higher_rate():
    data, new = trained()[0], repairs(800, np.random.default_rng(5))
    stump = fit(data, Params(n_trees=1, max_depth=1, seed=0)).forest
    found = evaluate(
        trained(**BEST)[1].forest, new, [6, 12], compare=[Rival("stump", stump)], bootstrap=100
    )
    assert found.comparisons[0].differences["skill"].lower > 0
    assert np.isnan(found.brier).all()
    assert found.observed_expected == pytest.approx(1, abs=0.1)
    assert found.calibration[1].observed == pytest.approx(found.calibration[1].predicted, rel=0.3)
    faster = replace(new, time=new.time / 2, entry=new.entry / 2)
    assert evaluate(stump, faster, [6]).observed_expected == pytest.approx(2, rel=0.2)


def test_a_forecasts_interval_allows_for_units_that_differ():
    forest, rng = trained(**BEST)[1].forest, np.random.default_rng(3)
    assert forest.process.dispersion == pytest.approx(0.5, abs=0.15)
    found, mean = forecast(forest, X[:15], [20]), truth(X[:15], 20, 0)[:, 0]
    counts = rng.poisson(mean * rng.gamma(2, 0.5, (4000, 15))).sum(axis=1)
    assert 0.92 < np.mean((found.lower <= counts) & (counts <= found.upper)) < 0.99
    assert np.mean(np.abs(counts - mean.sum()) < 1.96 * np.sqrt(mean.sum())) < 0.8


def test_a_saved_model_still_counts_and_gives_no_survival():
    forest, file = trained(0.05, **BEST)[1].forest, io.BytesIO()
    save_forest(forest, file)
    loaded = load_forest(io.BytesIO(file.getvalue()))
    ours, theirs = (k.predict(X, [40], extrapolate=True).expected_events for k in (forest, loaded))
    assert np.array_equal(ours, theirs)
    for asked in ({"outputs": ["survival"]}, {"quantiles": [0.5]}):
        with pytest.raises(InvalidInputError, match="recurrent"):
            loaded.predict(X, TIMES, **asked)


@pytest.mark.parametrize("scrapping", [0.0, 0.1])
def test_limits_hold_the_true_mean_count_and_tell_rows_apart(scrapping):
    """From the start, given an elapsed time, and far into the tail."""
    asked = [{"times": TIMES}, {"times": TIMES[:1], "elapsed": np.full(len(X), 8)}]
    asked += [{"times": np.array([60.0]), "elapsed": np.full(len(X), 30), "extrapolate": True}]
    covered, ratios = [], []
    for seed in range(4):
        data = repairs(400, np.random.default_rng(seed), scrapping)
        forest = fit(data, Params(n_trees=20, seed=seed, vimp=False, intervals=True, **BEST)).forest
        for each in asked:
            found, true = forest.predict(X, level=0.95, **each), truth(X, each["times"], scrapping)
            lower, upper = found.expected_events_lower, found.expected_events_upper
            covered.append(np.mean((lower <= true) & (true <= upper)))
            ratios.append(np.median(upper / lower))
    assert np.reshape(covered, (4, -1)).mean(axis=0).min() > 0.9
    assert np.mean(ratios[:: len(asked)]) < 5  # the true counts differ by a factor of 10


def test_halves_keep_the_spells_of_a_subject_together():
    data = repairs(60, np.random.default_rng(0), 0.05)
    for half in _halves(data.outcomes, 0):
        inside, outside = (set(data.subject[k].tolist()) for k in (half, ~half))
        assert (len(inside), len(outside), inside & outside) == (30, 30, set())


@pytest.mark.parametrize("scrapping", [0.0, 0.05])
def test_the_refits_counts_are_those_of_constant_rates(scrapping):
    data = repairs(60, np.random.default_rng(0), scrapping)
    spread = fit(data, Params(n_trees=5, seed=0, vimp=False, intervals=True)).forest.spread
    rates = np.repeat([[3.0], [0.4]], 5, axis=1)[: len(data.causes) or 1]
    spans = np.arange(1, 6)
    counts = 3 / 0.4 * -np.expm1(-0.4 * spans) if scrapping else 3 * spans
    assert spread.risks_of(rates)[spread.place(0)] == pytest.approx(counts)
