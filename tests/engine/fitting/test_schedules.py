"""Inspections whose times depend on the risk, or are few and shared, against the truth."""

import numpy as np
import pytest

from app.engine import Params, SurvivalData, evaluate, fit

ROWS, BEST = 3000, {"blend": "cox", "calibrate": True}
X, TIMES = np.random.default_rng(5).normal(size=(800, 3)), np.array([2, 5, 10.0])


def linear(x):
    return np.exp(0.8 * x[:, :1]), 1.5


def interacting(x):
    return np.exp(np.sign(x[:, :1] * x[:, 1:2])), 1.5


def crossing(x):
    return 1.0, np.where(x[:, :1] > 0, 3, 0.6)


def sooner_at_risk(rng, x):
    return 10 * np.exp(-0.3 * x[:, :1] + 0.5 * rng.normal(size=(len(x), 1)))


def more_often_at_risk(rng, x):
    return np.where(x[:, :1] > 0, np.arange(1, 13), 12)


def inspected(schedule, law=linear, seed=1, rows=ROWS):
    """Lives are Weibull, with the hazard ratio and the shape that `law` gives."""
    rng = np.random.default_rng(seed)
    ratio, shape = law(x := rng.normal(size=(rows, 3)))
    life = 10 * (rng.exponential(size=(rows, 1)) / ratio) ** (1 / shape)
    visits = schedule(rng, x) if callable(schedule) else np.array(schedule)
    lower = np.where(visits < life, visits, 0).max(axis=1)
    upper = np.where(visits >= life, visits, np.inf).min(axis=1)
    columns, event = {f"x{j}": x[:, j] for j in range(3)}, np.isfinite(upper)
    return SurvivalData.from_columns(
        columns, np.where(event, upper, lower), event, time_lower=lower
    )


def truth(times, law=linear):
    ratio, shape = law(X)
    return np.exp(-ratio * (np.array(times) / 10) ** shape)


def grown(data, **params):
    return fit(data, Params(**{"n_trees": 40, "seed": 0, "vimp": False} | params))


@pytest.mark.parametrize("params", [{}, BEST], ids=["forest", "recommended"])
def test_inspecting_those_at_risk_sooner_biases_neither_curves_nor_limits(params):
    forest = grown(inspected(sooner_at_risk), **params, intervals=True).forest
    found, true = forest.predict(X, TIMES, level=0.95), truth(TIMES)
    assert found.survival.mean(axis=0) == pytest.approx(true.mean(axis=0), abs=0.03)
    assert np.mean((found.survival_lower <= true) & (true <= found.survival_upper)) > 0.9


def test_the_forest_supplies_a_risk_that_no_line_can():
    data = inspected(
        lambda rng, x: sooner_at_risk(rng, 1.3 * np.log(interacting(x)[0])), interacting
    )
    found = grown(data, **BEST).forest.predict(X, TIMES).survival
    assert np.abs(found - truth(TIMES, interacting)).mean() < 0.11


def test_curves_that_cross_are_not_made_proportional():
    data = inspected(lambda rng, x: rng.uniform(0, 6, (len(x), 1)) + 6 * np.arange(4), crossing)
    found = grown(data, **BEST).forest.predict(X, TIMES).survival
    assert np.abs(found - truth(TIMES, crossing)).mean() < 0.036


def test_inspecting_those_at_risk_more_often_does_not_bias_the_tail():
    forest = grown(inspected(more_often_at_risk), **BEST).forest
    found = forest.predict(X, [20, 30], extrapolate=True).survival
    assert found.mean(axis=0) == pytest.approx(truth([20, 30]).mean(axis=0), abs=0.02)


def test_the_cox_baseline_is_nearly_as_likely_as_the_truth():
    train, test = inspected(sooner_at_risk), inspected([2, 5, 10], seed=2)
    before, after = (
        np.exp(-linear(test.x)[0][:, 0] * (each / 10) ** 1.5)
        for each in (test.time_lower, test.time)
    )
    (cox,) = evaluate(grown(train).forest, test, baseline=train).comparisons
    assert cox.log_likelihood > np.log(before - test.event * after).mean() - 0.015


@pytest.mark.parametrize(
    ("schedule", "span"),
    [
        ([10], "0 and 10,"),
        ([1, 2, 12], "2 and 12,"),
        (lambda rng, x: np.where(rng.random((len(x), 1)) < 0.01, 5, 10), "0 and 10,"),
        (np.arange(1, 13), None),
        (sooner_at_risk, None),
        (more_often_at_risk, None),
    ],
    ids=["once", "a long gap", "a few strays", "often", "each at its own time", "some often"],
)
def test_training_warns_where_the_curve_is_an_assumption(schedule, span):
    warnings = grown(inspected(schedule, rows=600), n_trees=5).warnings
    found = [each.message for each in warnings if each.code == "between_inspections"]
    assert len(found) == bool(span)
    assert all(span in each and "limits do not allow" in each for each in found)
