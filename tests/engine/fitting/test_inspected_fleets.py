"""Interval censoring with delayed entry and competing causes, against the truth."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, SurvivalData, evaluate, fit, recalibrate
from app.engine.cox.placing import smoothly_placed
from app.engine.outcomes.density import Density
from app.engine.outcomes.target import OneCause
from app.engine.outcomes.turnbull import Turnbull
from app.engine.scores.concordance import Pairs
from benchmarks.fleets import TIMES, Fleet

FLEETS = {
    "entry": Fleet(has_entry=True),
    "causes": Fleet(has_causes=True),
    "both": Fleet(has_entry=True, has_causes=True),
}
BEST = Params(n_trees=30, seed=0, vimp=False, blend="cox", calibrate=True)


@cache
def fitted(name):
    return fit(FLEETS[name].sample(1200, 0)[1], replace(BEST, intervals=name == "both"))


def incidences(rows):
    curves = rows.life_table.curves()
    return np.array([curves.incidence(TIMES, k)[0] for k in range(rows.n_causes)])


@pytest.mark.parametrize("name", FLEETS)
def test_the_curves_are_within_a_point_of_those_from_exact_times(name):
    fleet = FLEETS[name]
    exact = fit(fleet.sample(1200, 0)[0], BEST)
    assert fleet.error(fitted(name).forest) < fleet.error(exact.forest) + 0.01


def test_the_limits_hold_and_the_slopes_are_near_one():
    fleet, model = FLEETS["both"], fitted("both")
    x = fleet.sample(200, 1)[0].x
    found = model.forest.predict(x, TIMES, level=0.95)
    true = 1 - fleet.incidences(x, TIMES).sum(axis=0)
    assert np.mean((found.survival_lower <= true) & (true <= found.survival_upper)) > 0.85
    assert [k.calibration_slope for k in (model, *model.causes)] == pytest.approx(
        [1] * (1 + len(model.causes)), abs=0.35
    )


@pytest.mark.parametrize("has_entry", [False, True])
def test_the_cause_says_where_in_a_wide_interval_an_event_fell(has_entry):
    exact, data = Fleet(has_entry, True, gaps=(12, 24)).sample(6000, 0)
    placed = smoothly_placed(data.features, data.x, data.outcomes)
    assert incidences(placed) == pytest.approx(incidences(exact.outcomes), abs=0.04)
    density = Density.of(data.outcomes, data.x.T[:2])
    wanted = np.random.default_rng(0).random((6000, 1))
    found = density.positions(data.outcomes, density.placed(data.outcomes, wanted)[:, 0])
    assert found[data.event] == pytest.approx(wanted[data.event, 0], abs=1e-6)


@pytest.mark.parametrize("name", FLEETS)
def test_recalibration_finds_each_cause_s_level_also_past_the_follow_up(name):
    fleet = replace(FLEETS[name], gaps=(12, 32), watched=32)
    factors = (2, 0.5) if fleet.has_causes else (2, 2)
    before, after = (
        recalibrate(fitted(name).forest, replace(fleet, factors=k).sample(4000, 2)[1]).layers[-1]
        for k in ((1, 1), factors)
    )
    pairs = zip(before.multipliers, after.multipliers, factors, strict=False)
    for one, other, factor in pairs:
        assert np.exp([one.level, other.level - one.level]) == pytest.approx([1, factor], rel=0.25)


@pytest.mark.parametrize(
    ("name", "cause"), [("entry", None), ("causes", "wear"), ("both", "shock")]
)
def test_scores_at_shared_inspections_equal_those_of_exact_times(name, cause):
    exact, data = replace(FLEETS[name], gaps=(2, 6), entry_step=6).sample(800, 3)
    found, known = (
        evaluate(fitted(name).forest, each, [3, 12, 18], cause=cause, censoring="marginal")
        for each in (data, exact)
    )
    assert np.isnan(found.brier[0])
    for score in ("brier", "auc", "observed_expected"):
        assert getattr(found, score)[1:] == pytest.approx(getattr(known, score)[1:])


@pytest.mark.parametrize("cause", [None, "wear"])
def test_the_likelihood_is_that_of_each_interval_given_its_entry(cause):
    forest, data = fitted("both").forest, replace(FLEETS["both"], watched=8).sample(60, 4)[1]
    chances = []
    for k, times in enumerate(np.column_stack((data.entry, data.time_lower, data.time))):
        found = forest.predict(data.x[[k]], np.unique(times))
        at = np.unique(times).searchsorted(times)
        survival, (wear, shock) = found.survival[0, at], (c.incidence[0, at] for c in found.causes)
        ended = wear + shock if cause is None else wear if data.cause[k] == 1 else shock
        chances.append((ended[2] - ended[1] if data.event[k] else survival[2]) / survival[0])
    found = evaluate(forest, data, cause=cause, baseline=FLEETS["both"].sample(400, 5)[1])
    assert found.log_likelihood == pytest.approx(np.log(np.add(chances, 1e-4)).mean())
    assert found.comparisons[0].log_likelihood == pytest.approx(found.log_likelihood, abs=0.15)


def test_a_pair_needs_a_partner_that_is_known_to_be_at_risk_when_the_event_is_found():
    data = FLEETS["both"].sample(200, 0)[1]
    found_at, risk = data.time[:, None], data.x[:, 0]
    is_pair = (data.cause == 1)[:, None] & (data.entry < found_at) & (found_at <= data.time_lower)
    expected = 1 - (risk[:, None] > risk)[is_pair].mean()
    assert Pairs(OneCause(0).ranked(data.outcomes)).error(risk[None]) == pytest.approx(expected)


def test_the_pooled_curve_outlasts_an_early_event_of_the_first_to_enter():
    rng = np.random.default_rng(0)
    entry = np.append(0.01, rng.uniform(0.5, 20, 1999))
    has_failed = np.append(True, rng.exponential(20, 1999) < 5)
    data = SurvivalData.from_columns(
        {"x": entry}, entry + 5, has_failed, entry=entry, time_lower=entry * np.nan
    )
    times = np.array([5, 10, 20.0])
    assert Turnbull.of(data.outcomes).survival(times) == pytest.approx(np.exp(-times / 20), abs=0.1)


def test_a_cause_without_events_has_no_incidence():
    data = Fleet(has_causes=True, factors=(1, 1e-9)).sample(60, 0)[1]
    found = fit(data, replace(BEST, n_trees=10)).forest.predict(data.x, TIMES)
    assert found.causes[1].incidence == pytest.approx(0)


@pytest.mark.parametrize("seed", range(4))
def test_the_tail_begins_within_the_follow_up_as_loading_a_model_demands(seed):
    data = SurvivalData.from_columns({"x": [1, 2, 3]}, [4, 5, 6], [1, 1, 1], time_lower=[0, 0, 0])
    forest = fit(data, Params(n_trees=5, seed=seed, vimp=False)).forest
    assert forest.tail.end <= forest.timeline.last_time


def test_entry_before_the_first_inspection_is_kept():
    data = SurvivalData.from_columns(
        {"x": [1, 2]}, [4, 5], [1, 1], entry=[0, 3], time_lower=[np.nan, np.nan]
    )
    assert list(data.without_idle_entry().entry) == list(data.time_lower) == [0, 3]


@pytest.mark.parametrize(
    ("more", "reason"), [({"subject": [1, 1]}, "other features"), ({"recurrent": True}, "how many")]
)
def test_spells_and_recurrent_events_are_refused_with_a_reason(more, reason):
    with pytest.raises(InvalidInputError, match=reason):
        SurvivalData.from_columns(
            {"x": [1, 2]}, [2, 4], [0, 1], entry=[0, 2], time_lower=[2, 3], **more
        )
