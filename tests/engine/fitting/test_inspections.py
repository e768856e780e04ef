"""Interval censoring, against the truth and against R."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.engine import (
    InvalidInputError,
    Params,
    SurvivalData,
    evaluate,
    fit,
    importance,
    recalibrate,
)
from app.engine.outcomes.turnbull import Turnbull
from app.engine.scores.concordance import Pairs
from benchmarks import follow_up
from tests.engine import r

BEST, TIMES = {"blend": "cox", "calibrate": True}, np.array([2, 3, 5, 9, 15.0])


def grown(data, **params):
    return fit(data, Params(**{"n_trees": 60, "seed": 0, "vimp": False} | params))


@cache
def inspected(rows=2000, seed=0):
    study = follow_up.inspections(rows, np.random.default_rng(seed))
    return study, follow_up.as_inspected(study, np.where(study.columns["remote"], 6.0, 1.0))


def current_status(rows, seed, factor=1.0):
    """Each unit is inspected once. Lives are Weibull, with the shape 2."""
    rng = np.random.default_rng(seed)
    x, seen_at = rng.normal(size=(rows, 2)), rng.uniform(0, 20, rows).round(1) + 0.1
    has_failed = rng.exponential(size=rows) < factor * np.exp(0.8 * x[:, 0]) * (seen_at / 10) ** 2
    return SurvivalData.from_columns(
        {"x0": x[:, 0], "x1": x[:, 1]}, seen_at, has_failed, time_lower=np.zeros(rows)
    )


@pytest.mark.parametrize("params", [{}, BEST], ids=["forest", "recommended"])
def test_the_curves_are_within_a_point_of_those_from_exact_times(params):
    (study, data), x = inspected(), inspected(500, 1)[1].x
    true = np.exp(-0.1 * np.exp(0.5 * x[:, :1]) * TIMES)
    exact, ours, right_end = (
        np.abs(grown(each, **params).forest.predict(x, TIMES).survival - true).mean()
        for each in (study.data(), data, replace(data, time_lower=None))
    )
    assert ours < exact + 0.01 < right_end - 0.03


def test_one_inspection_each_gives_the_curve_its_spread_and_limits_that_hold():
    fitted, x = grown(current_status(3000, 0), **BEST, intervals=True), current_status(400, 1).x
    true, found = (
        np.exp(-np.exp(0.8 * x[:, :1]) * [0.25, 1]),
        fitted.forest.predict(x, [5, 10], level=0.95),
    )
    assert np.abs(found.survival - true).mean() < 0.045
    assert np.mean((found.survival_lower <= true) & (true <= found.survival_upper)) > 0.9
    later = recalibrate(fitted.forest, current_status(3000, 2, factor=2))
    assert np.exp(later.layers[-1].multipliers[0].level) == pytest.approx(2, rel=0.15)


def test_the_tail_follows_the_intervals():
    forest, x = grown(inspected()[1], **BEST).forest, inspected(500, 1)[1].x
    found = forest.predict(x, [10], elapsed=np.full(500, 24), extrapolate=True).survival
    assert found.mean() == pytest.approx(np.exp(-np.exp(0.5 * x[:, 0])).mean(), abs=0.06)


@r.needs_r
@pytest.mark.parametrize("design", ["schedules", "once", "mixed with exact times and weights"])
def test_the_turnbull_estimate_equals_rs(tmp_path, design):
    data = current_status(150, 0) if design == "once" else inspected(300)[1]
    if "mixed" in design:
        is_exact, life = np.arange(300) % 3 == 0, inspected(300)[0].life.clip(max=24).round(2)
        bounds = {k: np.where(is_exact, life, getattr(data, k)) for k in ("time", "time_lower")}
        data = replace(data, **bounds, weight=1.0 + np.arange(300) % 4)
    curve = Turnbull.of(data.outcomes)
    columns = {
        "l": data.time_lower,
        "u": np.where(data.event, data.time, np.nan),
        "w": data.outcomes.weight,
    }
    program = f"""d$u[is.nan(d$u)] <- NA
    f <- survfit(Surv(l, u, type = "interval2") ~ 1, d, weights = w)
    say("s", summary(f, times = c({", ".join(map(str, curve.times))}), extend = TRUE)$surv)"""
    assert curve.survival(curve.times) == pytest.approx(
        r.ask(tmp_path, columns, program)["s"], abs=0.004
    )


def test_only_intervals_that_do_not_overlap_make_a_pair():
    data = inspected(200)[1]
    risk, is_pair = data.x[:, 0], data.event[:, None] & (data.time[:, None] <= data.time_lower)
    expected = 1 - (risk[:, None] > risk)[is_pair].mean()
    assert Pairs(data.outcomes).error(risk[None]) == pytest.approx(expected)


def test_scores_exist_where_all_rows_are_known_and_equal_those_of_exact_times():
    forest, (study, data) = grown(inspected()[1]).forest, inspected(1500, 2)
    found, exact = evaluate(forest, data, [3, 6, 12]), evaluate(forest, study.data(), [6, 12])
    assert np.isnan([found.brier[0], found.auc[0], found.observed_expected[0], found.uno_c]).all()
    assert "between_inspections" in [each.code for each in found.warnings]
    for name in ("brier", "auc", "observed_expected"):
        assert getattr(found, name)[1:] == pytest.approx(getattr(exact, name))
    assert list(evaluate(forest, data).times) == [6, 12, 18, 24]


def test_the_likelihood_prefers_the_model_that_took_the_intervals():
    train, test = current_status(1500, 0), current_status(1500, 3)
    ours, wrong = (
        evaluate(grown(k).forest, test, baseline=train)
        for k in (train, replace(train, time_lower=None))
    )
    assert ours.log_likelihood > ours.reference_log_likelihood > wrong.log_likelihood
    assert ours.comparisons[0].log_likelihood == pytest.approx(ours.log_likelihood, abs=0.03)


def test_the_schedule_has_no_importance():
    data = inspected()[1]
    fitted = grown(data, vimp=True)
    assert fitted.importance.vimp[0] > 0.1 > 0.01 > abs(fitted.importance.vimp[3])
    by_skill = importance(fitted.forest, fitted.in_bag, data, metric="skill").vimp
    assert by_skill[0] > 0.05 > 0.01 > abs(by_skill[3])


@pytest.mark.parametrize("more", [{"time_lower": [3, 0]}, {"time_lower": [1, 0], "entry": [1, 1]}])
def test_wrong_bounds_are_refused(more):
    with pytest.raises(InvalidInputError, match="time_lower"):
        SurvivalData.from_columns({"x": [1, 2]}, [2, 2], [1, 1], **more)
