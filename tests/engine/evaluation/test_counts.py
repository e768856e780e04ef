"""Scores of recurrent events, against plain loops and against designs with a known truth."""

from functools import cache

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, Rival, SurvivalData, evaluate, fit, importance
from benchmarks.follow_up import repairs
from tests.engine import r

BEST = {"blend": "cox", "calibrate": True, "vimp": False, "seed": 0}


def fleet(rng, rate, watched, later_rate=None, **columns):
    """Poisson processes, whose rate may change at the time 10. `so_far` counts earlier events."""
    rate, watched = np.broadcast_arrays(rate, watched)
    later_rate = rate if later_rate is None else later_rate
    stops = []
    for early, late, end in zip(rate, later_rate, watched, strict=True):
        spans = (early, 0, min(end, 10)), (late, 10, max(end, 10))
        times = [rng.uniform(a, b, rng.poisson(k * (b - a))) for k, a, b in spans]
        stops.append(np.append(np.sort(np.concatenate(times)), end))
    who, time = np.repeat(np.arange(len(stops)), list(map(len, stops))), np.concatenate(stops)
    entry = np.concatenate([np.append(0, each[:-1]) for each in stops])
    so_far = np.arange(len(who)) - who.searchsorted(who)
    columns = {k: so_far if k == "so_far" else v[who] for k, v in columns.items()}
    return SurvivalData.from_columns(
        columns, time, time < watched[who], entry=entry, subject=who, recurrent=True
    )


def by_kind(rates, seed, watched=20.0):
    """A model that knows the rates of two kinds of unit."""
    kind = np.arange(600) % 2
    data = fleet(np.random.default_rng(seed), np.take(rates, kind), watched, kind=kind)
    return fit(data, Params(n_trees=3, vimp=False, seed=0)).forest


@cache
def trained(scrapping=0.0):
    data = repairs(900, np.random.default_rng(0), scrapping)
    return data, fit(data, Params(n_trees=20, **BEST))


def codes(found):
    return {each.code for each in found.warnings}


@pytest.mark.parametrize("mode", ["plain", "one landmark", "each spell", "window"])
def test_counts_equal_those_of_a_plain_loop_with_gaps_late_entry_and_weights(mode):
    rng, forest = np.random.default_rng(1), trained(0.05)[1].forest
    whole = repairs(60, rng, 0.05)
    kept = rng.random(len(whole.time)) < 0.8
    who, entry, time, cause = (
        k[kept] for k in (whole.subject, whole.entry, whole.time, whole.cause)
    )
    x, weight = whole.x[kept], rng.uniform(0.2, 1, 60)[who]
    if mode != "plain":
        x = x + rng.normal(size=x.shape)
    of_spells = {"cause": cause, "causes": whole.causes, "entry": entry, "subject": who}
    data = SurvivalData(whole.features, x, time, cause > 0, weight, recurrent=True, **of_spells)
    elapsed = {"one landmark": rng.uniform(0, 8, 60)[who], "each spell": entry}.get(mode)
    times, window = [4.0, 9.0], 3.0 if mode == "window" else None
    found = evaluate(forest, data, times, elapsed=elapsed, window=window, censoring="marginal")

    def chf(row, at):
        return forest.predict(x[row, None], [at], ["chf"]).chf.item() if at > 0 else 0

    for t, ratio in zip(times, found.observed_expected, strict=True):
        seen = expected = 0
        for row in range(len(time)):
            if mode == "plain":
                start, end, spells = 0, t, [row]
            else:
                start = t - window if window else elapsed[row]
                end, spells = t if window else start + t, np.flatnonzero(who == who[row])
                spells = spells if entry[row] <= start < time[row] else []
            for k in spells:
                low, high = max(entry[k], start), min(time[k], end)
                if low < high:
                    seen += weight[row] * (cause[k] == 1 and time[k] <= end)
                    expected += weight[row] * (chf(row, high) - chf(row, low))
        assert ratio == pytest.approx(seen / expected, rel=1e-6)


def test_a_landmark_scores_only_what_follows_it():
    rng, kind = np.random.default_rng(2), np.arange(800) % 2
    rate = np.take([0.1, 0.4], kind)
    data = fleet(rng, rate, 20.0, later_rate=2 * rate, kind=kind)
    forest = by_kind([0.1, 0.4], 0)
    early, late = (evaluate(forest, data, [5], elapsed=k, bootstrap=100) for k in (2, 12))
    for found, truth in ((early, 1), (late, 2)):
        ends = found.time_intervals[0]["observed_expected"]
        assert (found.observed_expected[0], ends.lower < truth < ends.upper) == (
            pytest.approx(truth, rel=0.1),
            True,
        )
    assert (late.n_subjects, late.n_scored, late.n_events) == (
        800,
        800,
        (data.event & (data.time > 12)).sum(),
    )
    # In half of the pairs one rate is 4 times the other, and that unit comes first in 4 of 5.
    assert late.harrell_c == pytest.approx(0.65, abs=0.03)
    with pytest.raises(InvalidInputError, match="has the event after its elapsed time"):
        evaluate(forest, data, [5], elapsed=20 - 1e-5)


@r.needs_r
def test_a_landmarks_concordance_equals_rs_for_the_wait_to_the_next_event(tmp_path):
    data, forest = repairs(150, np.random.default_rng(3)), trained()[1].forest
    is_open = (data.entry <= 5) & (data.time > 5)
    risk = forest.predict(data.x[is_open], [6], elapsed=np.full(is_open.sum(), 5)).expected_events
    columns = {"wait": data.time[is_open] - 5, "e": data.event[is_open] * 1, "risk": risk[:, 0]}
    program = 'say("c", concordance(Surv(wait, e) ~ risk, d, reverse = TRUE, ymax = 6)$concordance)'
    found = evaluate(forest, data, [6], elapsed=5)
    assert [found.harrell_c] == pytest.approx(r.ask(tmp_path, columns, program)["c"])


def test_a_count_of_earlier_events_gains_nothing_where_it_says_nothing():
    """Each subject's total would seem well predicted by features that follow from that total."""
    rng, noise = np.random.default_rng(4), np.random.default_rng(5).normal(size=600)
    unlike = fleet(rng, 0.2 * rng.gamma(2, 0.5, 600), 20.0, so_far=None, noise=noise)
    wrong = fit(unlike, Params(n_trees=10, min_rows=100, vimp=False, seed=0)).forest
    alike = fleet(rng, np.full(600, 0.2), 20.0, so_far=None, noise=noise)
    found = evaluate(wrong, alike, bootstrap=100)
    assert (found.window, found.intervals["skill"].upper < 0) == (alike.outcomes.median_spell, True)
    new = fleet(rng, 0.2 * rng.gamma(2, 0.5, 600), 20.0, so_far=None, noise=noise)
    assert evaluate(wrong, new, bootstrap=100).intervals["skill"].lower > 0


def test_follow_up_that_depends_on_a_feature_does_not_pick_the_wrong_model():
    """All units have the rate 0.3. One model errs a little for the kind 0, and one much for 1."""
    rng, kind = np.random.default_rng(6), np.arange(1600) % 2
    better, worse = by_kind([0.5, 0.3], 0), by_kind([0.3, 0.6], 1)
    leaves = np.where(kind & (rng.random(1600) < 0.85), rng.uniform(0, 4, 1600), 18)
    data = fleet(rng, np.full(1600, 0.3), leaves, kind=kind)
    auto, marginal = (
        evaluate(worse, data, [16], compare=[Rival("better", better)], censoring=k)
        for k in ("auto", "marginal")
    )
    assert (auto.censoring, marginal.censoring) == ("conditional", "marginal")
    assert codes(auto) == codes(marginal) == {"dependent_censoring"}
    assert auto.skill < auto.comparisons[0].skill
    assert marginal.skill > marginal.comparisons[0].skill
    assert auto.observed_expected[0] == pytest.approx(0.3 / 0.45, rel=0.06)
    assert marginal.observed_expected[0] > 0.78


def test_times_that_a_kind_of_unit_never_reaches_are_warned_of_and_no_default():
    rng, kind, forest = np.random.default_rng(7), np.arange(600) % 2, by_kind([0.3, 0.3], 0)
    data = fleet(rng, np.full(600, 0.3), np.where(kind, 8.0, 18.0), kind=kind)
    assert "unsupported_times" in codes(evaluate(forest, data, [12]))
    found = evaluate(forest, data)
    assert (6 < found.times.max() <= 8, "unsupported_times" in codes(found)) == (True, False)
    alike = fleet(rng, np.full(600, 0.3), 8.0, kind=kind)
    assert (codes(evaluate(forest, alike, [8])), codes(evaluate(forest, alike, [12]))) == (
        set(),
        {"unsupported_times"},
    )


def test_skill_ends_at_the_age_past_which_no_model_was_trained():
    kind = np.arange(600) % 2
    data = fleet(np.random.default_rng(8), np.take([0.1, 0.4], kind), 20.0, kind=kind)
    short, long = by_kind([0.1, 0.4], 0, watched=3.0), by_kind([0.1, 0.4], 1)
    alone = evaluate(short, data, [18])
    assert alone.skill == pytest.approx(evaluate(short, data, [3]).skill)
    assert (alone.observed_expected[0], codes(alone)) == (
        pytest.approx(6, rel=0.15),
        {"beyond_follow_up"},
    )
    assert np.isnan(evaluate(short, data, [5], elapsed=5).skill)
    beside = evaluate(short, data, [18], compare=[Rival("long", long)], bootstrap=50)
    assert beside.comparisons[0].differences["skill"].upper < -0.5


def test_windows_that_hold_few_of_the_events_are_warned_of():
    kind, forest = np.arange(40) % 2, by_kind([0.3, 0.3], 0)
    data = fleet(np.random.default_rng(8), np.full(40, 0.3), 20.0, kind=kind)
    found = [codes(evaluate(forest, data, [18], window=k)) for k in (1, 10)]
    assert found == [{"few_events"}, set()]


def test_a_terminal_event_is_scored_as_an_event_that_comes_once():
    (data, fitted), new = trained(0.05), repairs(1500, np.random.default_rng(9), 0.05)
    found = evaluate(fitted.forest, new, [6, 12], cause="terminal", baseline=data)
    ends = np.roll(new.entry == 0, -1)
    assert (found.n_subjects, found.n_events) == (1500, (new.cause == 2).sum())
    assert found.observed_expected == pytest.approx(1, abs=0.15)
    (cox,) = found.comparisons
    assert min(found.skill, cox.skill) > 0.02
    # Nobody is censored before the time 6, so no weights are needed there.
    risk = fitted.forest.model.outputs(new.x[ends], fitted.forest.target("terminal"), 6)
    assert found.brier[0] == pytest.approx(np.mean((risk - (new.time[ends] <= 6)) ** 2))
    named, plain = (evaluate(fitted.forest, new, [6], cause=k) for k in ("recurrence", None))
    assert named.skill == plain.skill


@pytest.mark.parametrize(("cause", "driver"), [(None, 0), ("terminal", 1)])
def test_importance_by_skill_finds_what_drives_each_event(cause, driver):
    data, fitted = trained(0.05)
    asked = {"cause": cause, "metric": "skill", "time": 12, "bootstrap": 50}
    found = importance(fitted.forest, fitted.in_bag, data, **asked)
    judged = evaluate(fitted.forest, data, [12], in_bag=fitted.in_bag, cause=cause)
    assert found.skill == pytest.approx(judged.skill)
    assert found.interval()[0][driver] > 0
    assert np.abs(np.delete(found.vimp, driver)).max() < found.vimp[driver] / 4


def test_importance_by_skill_gives_a_count_of_earlier_events_none_where_units_are_alike():
    rng, kind = np.random.default_rng(10), np.arange(400) % 2
    data = fleet(rng, np.take([0.1, 0.4], kind), 20.0, kind=kind, so_far=None)
    fitted = fit(data, Params(n_trees=20, **BEST))
    found = importance(fitted.forest, fitted.in_bag, data, metric="skill")
    assert found.time == data.outcomes.median_spell
    assert found.vimp[0] > 0.05 > 0.02 > abs(found.vimp[1])
