"""Skill, intervals, the Cox baseline and rivals."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from scipy.stats import norm

from app.engine import InvalidInputError, Params, Rival, Runner, SurvivalData, evaluate, fit
from app.engine.evaluation.results import SCORES
from tests import samples

TIMES = [2, 5, 9]
SMALL = Params(n_trees=8, seed=1, vimp=False, min_rows=15)


def take(data, rows, **more):
    arrays = {k: v[rows] for k, v in vars(data).items() if isinstance(v, np.ndarray)}
    return replace(data, **arrays | more)


@pytest.fixture(scope="module")
def forests():
    data = samples.mixed(400, 1)
    return fit(data, SMALL).forest, fit(data, replace(SMALL, max_depth=1, seed=2)).forest


@pytest.mark.slow
@pytest.mark.parametrize("design", ["rows", "weights"])
def test_95_percent_intervals_cover_in_about_95_percent_of_test_sets(forests, design):
    forest, rival = forests[0], [Rival("stumps", forests[1])]
    everyone, rng, hits = samples.mixed(200_000, 2), np.random.default_rng(3), []
    truth = evaluate(forest, everyone, TIMES, compare=rival)
    for seed in range(200):
        rows = rng.integers(200_000, size=600 if design == "weights" else 300)
        if design == "weights":  # all events, and a third of the others
            rows = rows[everyone.event[rows] | (rng.random(600) < 1 / 3)]
            data = take(everyone, rows, weight=np.where(everyone.event[rows], 1, 3))
        else:
            data = take(everyone, rows)
        found = evaluate(forest, data, TIMES, bootstrap=200, seed=seed, compare=rival, n_groups=1)
        pairs = [(getattr(truth, name), found.intervals[name]) for name in SCORES]
        for name, interval in found.comparisons[0].differences.items():
            pairs.append((getattr(truth, name) - getattr(truth.comparisons[0], name), interval))
        pairs.append(
            (everyone.outcomes.life_table.survival(np.array([5]))[0], found.calibration[1])
        )
        hits.append([bool(each.lower <= value <= each.upper) for value, each in pairs])
    coverage = np.mean(hits, axis=0)
    assert coverage == pytest.approx(0.95, abs=0.05)
    assert coverage.mean() == pytest.approx(0.95, abs=0.025)


def test_copies_within_a_group_narrow_no_interval(forests):
    data, rows = samples.mixed(200, 2), np.arange(200).repeat(3)
    once, thrice = (
        evaluate(forests[0], each, TIMES, bootstrap=50, n_groups=1)
        for each in (data, take(data, rows, group=rows))
    )
    for name in SCORES:
        assert vars(thrice.intervals[name]) == pytest.approx(vars(once.intervals[name]))
    assert thrice.calibration[1].lower == pytest.approx(once.calibration[1].lower, abs=0.001)


@pytest.mark.parametrize("cause", [None, "b"])
@pytest.mark.parametrize("spells", [False, True])
def test_a_resample_scores_as_the_table_of_its_drawn_rows_does(cause, spells):
    forest = fit(samples.staggered(300, 1, entry=spells), SMALL).forest
    data = samples.staggered(150, 2, entry=spells, weight=1 + np.arange(150) % 3)
    data = samples.cut_in_two(data, np.random.default_rng(0)) if spells else data
    copies = data.outcomes.bootstrap(1, np.random.default_rng((7, 4, 0)))[0]
    rows = np.arange(len(copies)).repeat(copies)
    more = {}
    if spells:
        subject = data.subject[rows] * 100 + np.concatenate(list(map(np.arange, copies)))
        more = {"subject": subject, "group": None}
    expected = evaluate(forest, take(data, rows, **more), TIMES, cause=cause)
    found = evaluate(forest, data, TIMES, cause=cause, bootstrap=1, seed=7)
    for name in SCORES:
        slack = 0.003 if spells and name == "uno_c" else None  # partners share one weight there
        assert found.intervals[name].lower == pytest.approx(getattr(expected, name), abs=slack), (
            name
        )


def test_a_risk_groups_interval_is_wilsons_on_greenwoods_variance(forests):
    data = samples.mixed(250, 2)
    group = evaluate(forests[0], data, [9], n_groups=1, level=0.9).calibration[0]
    table = KaplanMeierFitter().fit(data.time, data.event).event_table.loc[:9]
    share, z = (1 - table.observed / table.at_risk).prod(), norm.ppf(0.95)
    variance = share**2 * (table.observed / table.at_risk / (table.at_risk - table.observed)).sum()
    n_rows = share * (1 - share) / variance
    for end in (group.lower[0], group.upper[0]):
        assert abs(share - end) == pytest.approx(z * np.sqrt(end * (1 - end) / n_rows))
    assert group.lower[0] < share < group.upper[0]


def test_a_risk_group_without_events_has_a_wide_interval_if_it_is_small(forests):
    data = samples.mixed(20, 2)
    late = replace(data, time=data.time + 5)
    group = evaluate(forests[0], late, [1], n_groups=1).calibration[0]
    assert (group.observed[0], group.upper[0]) == (1, 1)
    assert group.lower[0] == pytest.approx(20 / (20 + 1.96**2), abs=1e-4)


def test_a_rival_gets_the_scores_that_it_would_get_alone(forests):
    data, rivals = samples.mixed(200, 2), [Rival("itself", forests[0]), Rival("b", forests[1])]
    found = evaluate(forests[0], data, TIMES, bootstrap=300, compare=rivals)
    alone, (itself, other) = evaluate(forests[1], data, TIMES, bootstrap=300), found.comparisons
    assert found.skill == pytest.approx(
        1 - np.trapezoid(found.brier, TIMES) / np.trapezoid(found.reference_brier, TIMES)
    )
    for name in SCORES:
        assert getattr(other, name) == pytest.approx(getattr(alone, name))
        assert vars(other.intervals[name]) == pytest.approx(vars(alone.intervals[name]))
        assert vars(itself.differences[name]) == pytest.approx({"lower": 0, "upper": 0})
    assert (*other.brier, *other.auc) == pytest.approx((*alone.brier, *alone.auc))
    with ThreadPoolExecutor(3) as pool:
        again = evaluate(
            forests[0], data, TIMES, bootstrap=300, compare=rivals, runner=Runner(pool)
        )
    assert again.comparisons[1].differences == other.differences


def test_out_of_bag_rivals_are_scored_on_the_rows_that_both_left_out():
    data = samples.mixed(300, 1)
    ours, theirs = (fit(data, replace(SMALL, n_trees=3, seed=seed)) for seed in (1, 2))
    rival = Rival("b", theirs.forest, theirs.in_bag)
    found = evaluate(ours.forest, data, in_bag=ours.in_bag, compare=[rival])
    assert found.n_rows == np.isfinite(ours.out_of_bag.risk + theirs.out_of_bag.risk).sum() < 250
    with pytest.raises(InvalidInputError, match="in_bag for every forest"):
        evaluate(ours.forest, data, in_bag=ours.in_bag, compare=[Rival("b", theirs.forest)])


def test_the_baseline_is_cross_validated_on_the_training_rows():
    rng = np.random.default_rng(0)
    columns = {f"x{j}": rng.normal(size=150) for j in range(100)}
    data = SurvivalData.from_columns(columns, rng.exponential(size=150), rng.random(150) < 0.8)
    fitted = fit(data, replace(SMALL, n_trees=30))
    honest, seen = (
        evaluate(fitted.forest, data, in_bag=in_bag, baseline=data).comparisons[0]
        for in_bag in (fitted.in_bag, None)
    )
    assert honest.name == "cox"
    assert honest.harrell_c < 0.6 < 0.7 < seen.harrell_c


@pytest.mark.parametrize("entry", [False, True])
def test_the_baseline_of_a_cause_scores_as_the_true_incidence_does(entry):
    def study(seed):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=4000)
        rates = np.array([0.1 * np.exp(0.8 * x), 0.15 * np.exp(-0.5 * x)])
        begin = entry * rng.uniform(0, 1, 4000) * (rng.random(4000) < 0.7)
        waits = rng.exponential(1 / rates)
        time, end = begin + waits.min(axis=0), np.full(4000, 8)
        event = (1 + waits.argmin(axis=0)) * (time <= end)
        data = SurvivalData.from_columns(
            {"x": x}, np.minimum(time, end), event, causes=("a", "b"), entry=begin
        )
        total = rates.sum(axis=0)
        incidence = rates[0] / total * -np.expm1(-total * (5 - begin))
        return data, np.mean((((event == 1) & (time <= 5)) - incidence) ** 2)

    (training, _), (test, best) = study(1), study(2)
    forest = fit(training, SMALL).forest
    found = evaluate(forest, test, [5], cause="a", baseline=training)
    assert found.comparisons[0].brier[0] == pytest.approx(best, abs=0.001)
    assert found.comparisons[0].harrell_c > 0.68


def test_a_baseline_that_cannot_be_fitted_is_a_warning():
    data = replace(samples.mixed(60, 1), event=np.arange(60) < 4)
    found = evaluate(fit(data, SMALL).forest, data, baseline=data)
    assert found.comparisons == ()
    assert [each.code for each in found.warnings] == ["training_rows_reused", "no_baseline"]
