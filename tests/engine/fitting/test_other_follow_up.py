"""Intervals and recurrent events, in rows that were followed otherwise than those of training."""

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
    fit,
    forecast,
    load_forest,
    recalibrate,
    save_forest,
)

X = np.random.default_rng(9).normal(size=(500, 3))


def grown(data):
    return fit(data, Params(n_trees=30, seed=0, vimp=False, blend="cox", calibrate=True)).forest


def columns(x):
    return {f"x{j}": each for j, each in enumerate(x.T)}


def lives(rows, seed, effect=0.8, factor=1.0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 3))
    return x, 10 * (rng.exponential(size=rows) / factor / np.exp(effect * x[:, 0])) ** (1 / 1.5)


def inspected(x, life, visits):
    """`visits` is [visit] or [row, visit]."""
    lower = np.where(visits < life[:, None], visits, 0).max(axis=1)
    upper = np.where(visits >= life[:, None], visits, np.inf).min(axis=1)
    event = np.isfinite(upper)
    time = np.where(event, upper, lower)
    return SurvivalData.from_columns(columns(x), time, event, time_lower=lower)


def repeated(subjects, seed, rate, dispersion=1e-6, ending=1e-9, end=20):
    rng = np.random.default_rng(seed)
    x, watched = rng.normal(size=(subjects, 3)), rng.exponential(1 / ending, subjects).clip(max=end)
    own = rate * np.exp(0.6 * x[:, 0]) * rng.gamma(1 / dispersion, dispersion, subjects)
    count = rng.poisson(own * watched)
    who = np.repeat(np.arange(subjects), count + 1)
    stops = [
        np.append(np.sort(rng.uniform(0, t, k)), t) for t, k in zip(watched, count, strict=True)
    ]
    time, entry = np.concatenate(stops), np.concatenate([np.append(0, k[:-1]) for k in stops])
    event = np.where(time < watched[who], 1, 2 * (time < end))
    return SurvivalData.from_columns(
        columns(x[who]), time, event, entry=entry, subject=who, recurrent=True
    )


@cache
def up_to_12():
    return grown(inspected(*lives(1500, 0), [4, 8, 12]))


@cache
def up_to_20():
    return grown(repeated(600, 0, 0.2))


def multiplier(forest, data):
    return np.exp(recalibrate(forest, data).layers[-1].multipliers[0].level)


def codes(found):
    return [each.code for each in found.warnings]


JITTERED = np.random.default_rng(2).uniform(-0.3, 0.3, (3000, 3)) + np.array([4, 8, 12])


@pytest.mark.parametrize("factor", [1, 2])
@pytest.mark.parametrize("visits", [[6, 12.1], [7, 14], [7, 14, 21, 60], JITTERED])
def test_a_recalibration_keeps_an_inspection_just_past_the_follow_up(visits, factor):
    data = inspected(*lives(3000, 1, factor=factor), visits)
    assert multiplier(up_to_12(), data) == pytest.approx(factor, rel=0.08)


def test_without_a_tail_only_intervals_across_the_end_are_refused():
    forest, study = replace(up_to_12(), tail=None), lives(3000, 1)
    assert multiplier(forest, inspected(*study, [6, 12, 18])) == pytest.approx(1, abs=0.08)
    with pytest.raises(InvalidInputError, match="no tail"):
        recalibrate(forest, inspected(*study, [7, 14]))


def test_a_recalibration_does_not_count_terminal_events_as_recurrences():
    assert multiplier(up_to_20(), repeated(2000, 1, 0.2, ending=0.1)) == pytest.approx(1, abs=0.08)


def test_counts_are_scored_within_the_follow_up_or_with_a_warning():
    data = repeated(400, 1, 0.2, end=60)
    found = evaluate(up_to_20(), data)
    assert (len(found.times), codes(found)) == (20, [])
    assert found.observed_expected[5:] == pytest.approx(1, abs=0.15)
    assert codes(evaluate(up_to_20(), data, [10, 40])) == ["beyond_follow_up"]


@pytest.mark.parametrize("visits", [[4, 8, 12, 16, 20], JITTERED * 1.6])
def test_the_likelihood_does_not_prefer_noise_that_was_followed_longer(visits):
    noise = grown(inspected(*lives(800, 0, effect=0), [4, 8, 12, 16, 20]))
    data = inspected(*lives(3000, 1), visits)
    found = evaluate(up_to_12(), data, compare=[Rival("noise", noise)])
    assert found.log_likelihood > found.comparisons[0].log_likelihood + 0.1
    assert found.log_likelihood > found.reference_log_likelihood + 0.1
    assert found.times.max() <= 12
    assert codes(found).count("beyond_follow_up") == 1


def test_dropouts_between_shared_inspections_do_not_bias_the_scores():
    (x, life), rng, months = lives(10_000, 2), np.random.default_rng(3), np.arange(1, 13)
    visits = np.where(rng.random((10_000, 1)) < 0.5, months, months // 12 * 12)
    data = inspected(x, life, visits * (visits < rng.exponential(12, (10_000, 1))))
    exact = SurvivalData.from_columns(columns(x), life, np.ones(10_000))
    found, true = (evaluate(up_to_12(), each, [12]) for each in (data, exact))
    assert found.observed_expected == pytest.approx(true.observed_expected, abs=0.02)
    assert found.brier == pytest.approx(true.brier, abs=0.005)


def test_without_a_shared_inspection_there_is_one_time_and_no_word_of_weights():
    visits = np.random.default_rng(4).uniform(0.1, 12, (2000, 1))
    found = evaluate(up_to_12(), inspected(*lives(2000, 1), visits))
    assert (len(found.times), codes(found)) == (1, ["between_inspections"])


def test_a_forecast_allows_for_how_few_subjects_gave_the_training_events():
    x, held = np.tile(X, (4, 1)), 0
    for seed in range(12):
        forest, file = grown(repeated(120, seed, 0.3, dispersion=2)), io.BytesIO()
        found = forecast(forest, x, [20])
        held += found.lower[0] < 6 * np.exp(0.6 * x[:, 0]).sum() < found.upper[0]
    assert held >= 11
    save_forest(forest, file)
    assert forecast(load_forest(io.BytesIO(file.getvalue())), x, [20]).upper == found.upper


@pytest.mark.parametrize(
    ("time", "options"),
    [(3, {}), (20, {}), (500, {"elapsed": np.full(8, 5), "extrapolate": True})],
)
def test_a_forecast_allows_for_when_subjects_end(time, options):
    found, rng = forecast(often_ending(), X[:8], [time], **options), np.random.default_rng(1)
    watched = rng.exponential(5, (5000, 8)).clip(max=time)
    counts = rng.poisson(np.exp(0.6 * X[:8, 0]) * watched).sum(axis=1)
    assert 0.92 < np.mean((found.lower <= counts) & (counts <= found.upper)) < 0.99


@cache
def often_ending():
    return grown(repeated(1000, 0, 1, ending=0.2))
