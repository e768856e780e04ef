"""Curves with competing causes, late entry and spells."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from sksurv.nonparametric import cumulative_incidence_competing_risks

from app.engine import (
    InvalidInputError,
    Params,
    SurvivalData,
    fit,
    load_forest,
    partial_dependence,
    save_forest,
)
from app.engine.forest.validation import check_forest
from benchmarks import studies
from tests import samples
from tests.engine import plain

ROOT_ONLY = Params(n_trees=1, max_depth=0, sampling="none", vimp=False)
KINDS = {"causes": {"entry": False}, "entry": {"causes": ()}, "both": {}}
TIMES = [0, 1, 2.5, 7, 15, 40]


@pytest.fixture(scope="module", params=KINDS)
def data(request):
    return samples.staggered(300, 2, **KINDS[request.param])


@pytest.fixture(scope="module")
def forest(data):
    return fit(data, Params(n_trees=12, seed=0, vimp=False)).forest


def arrays(prediction):
    own = [prediction.risk, prediction.survival, prediction.chf, prediction.median]
    return np.column_stack(
        own + [a for c in prediction.causes for a in (c.risk, c.incidence, c.chf)]
    )


def test_a_root_is_the_aalen_johansen_estimate_of_scikit_survival():
    frame = pd.read_csv(samples.path("mgus2"))
    event = frame.outcome.map({"progression": 1, "death": 2}).fillna(0).astype(int).to_numpy()
    times, expected = cumulative_incidence_competing_risks(event, frame.months.to_numpy(float))
    data = SurvivalData.from_columns(frame[["age"]], frame.months, event, causes=["p", "d"])
    found = fit(data, ROOT_ONLY).forest.predict([[70]], times)
    curves = [1 - found.survival[0], *(cause.incidence[0] for cause in found.causes)]
    assert np.allclose(curves, expected, rtol=0, atol=1e-12)


def test_a_root_is_the_kaplan_meier_estimate_of_lifelines_with_entry():
    frame = pd.read_csv(samples.path("heart"))
    expected = (
        KaplanMeierFitter().fit(frame.stop, frame.event, entry=frame.start).survival_function_
    )
    data = SurvivalData.from_columns(
        frame[["age"]], frame.stop, frame.event, entry=frame.start, subject=frame.id
    )
    found = fit(data, ROOT_ONLY).forest.predict([[0]], expected.index)
    assert np.allclose(found.survival[0], expected.to_numpy()[:, 0], rtol=0, atol=1e-10)


def test_a_root_is_the_plain_estimate_with_ties(data):
    found = fit(data, ROOT_ONLY).forest.predict(data.x[:1], TIMES)
    cause = data.event * 1 if data.cause is None else data.cause
    for k, time in enumerate(TIMES):
        survival, incidence, chf = plain.aalen_johansen(
            data.time, cause, data.entry, np.ones(300), time
        )
        assert [found.survival[0, k], found.chf[0, k]] == pytest.approx(
            [survival, chf.sum()], abs=1e-10
        )
        for each, *expected in zip(found.causes, incidence, chf, strict=False):
            assert [each.incidence[0, k], each.chf[0, k]] == pytest.approx(expected, abs=1e-10)


def test_spells_or_an_entry_of_zero_leave_a_root_as_it_is(data):
    def root(rows):
        found = fit(rows, ROOT_ONLY).forest.predict(data.x[:1], TIMES)
        return arrays(found)

    spells = samples.cut_in_two(data, np.random.default_rng(0))
    assert len(spells.x) > 400
    assert np.allclose(root(spells), root(data), rtol=1e-9, atol=1e-10)
    assert (data.time == 0).any()
    assert np.array_equal(root(replace(data, entry=np.zeros(300))), root(replace(data, entry=None)))


def test_outputs_agree_with_each_other(data, forest):
    times = forest.timeline.times
    found = forest.predict(data.x, times)
    assert (np.diff(found.survival, prepend=1) <= 0).all()
    assert found.risk == pytest.approx(found.chf.sum(axis=1), rel=1e-7)
    if forest.causes:
        assert np.allclose(
            found.survival + sum(c.incidence for c in found.causes), 1, rtol=0, atol=1e-12
        )
        assert np.allclose(found.chf, sum(cause.chf for cause in found.causes))
    for cause in found.causes:
        assert (np.diff(cause.incidence, prepend=0) >= 0).all()
        assert cause.risk == pytest.approx(cause.incidence[:, :-1] @ np.diff(times))


def test_a_row_s_batch_never_changes_its_result(data, forest):
    whole = arrays(forest.predict(data.x, TIMES))
    for row in (0, 17, 299):
        assert np.array_equal(
            arrays(forest.predict(data.x[[row]], TIMES))[0], whole[row], equal_nan=True
        )


def test_with_late_entry_survival_is_the_product_limit_of_the_mean_hazard():
    data = samples.staggered(200, 3, causes=())
    fitted = fit(data, Params(n_trees=3, seed=0, vimp=False, sampling="none", min_rows=10))
    line, hazards = fitted.forest.timeline, []
    common = line.events / line.at_risk
    for tree in (plain.Tree(fitted.forest, k) for k in range(3)):
        (rows,) = [
            r for node, r in tree.members(data.x, range(200)) if node is tree.leaf(data.x[0])
        ]
        time, event, entry = data.time[rows], data.event[rows], data.entry[rows]
        at_risk = np.array([plain.is_at_risk(time, entry, t).sum() for t in line.times])
        events = np.array([(event & (time == t)).sum() for t in line.times])
        ratio = (events.sum() + 0.5) / (at_risk @ common + 0.5)
        hazards.append((events + ratio * common) / (at_risk + 1))
    found = fitted.forest.predict(data.x[:1], line.times)
    assert found.chf[0] == pytest.approx(np.cumsum(np.mean(hazards, axis=0)))
    assert found.survival[0] == pytest.approx(np.cumprod(1 - np.mean(hazards, axis=0).clip(0, 1)))


def test_risk_sets_that_empty_again_and_again():
    """The curve stays at 0, the CHF passes 64, and a history that starts later still has
    a curve."""
    entry = np.repeat(np.arange(1.0, 101), 2)
    data = SurvivalData.from_columns(
        {"x": entry}, entry + np.tile([0.25, 0.5], 100), np.ones(200), entry=entry
    )
    fitted = fit(data, ROOT_ONLY)
    found = fitted.forest.predict([[1]], [1.25, 50, 200])
    assert found.survival[0] == pytest.approx([0.5, 0, 0], abs=1e-12)
    assert found.chf[0, -1] == pytest.approx(150)
    assert fitted.forest.predict_history([[1]], [70], [0], [70.25]).survival[0] == pytest.approx(
        [0.5]
    )


def test_an_early_event_among_few_entrants_is_warned_of():
    data = studies.data("late_entry", 300)
    assert not fit(data, ROOT_ONLY).warnings
    first = np.arange(300) == 0
    early = replace(
        data,
        entry=np.where(first, 0, data.entry),
        time=np.where(first, 0.01, data.time),
        event=data.event | first,
    )
    assert [each.code for each in fit(early, ROOT_ONLY).warnings] == ["thin_entry"]


def test_a_history_multiplies_its_spells_factors(data, forest):
    starts, times = [2, 4.5, 9], [1, 2, 3, 4.5, 6, 9, 12]
    own = forest.predict(data.x[:3], times)
    found = forest.predict_history(
        data.x[[2, 5, 0, 1]], [9, 0, 2, 4.5], ["a", "b", "a", "a"], times
    )
    survival, incidence = [1.0], [np.zeros(len(forest.causes))]
    for k in range(1, len(times)):
        spell = np.searchsorted(starts, times[k]) - 1
        left = survival[-1] / own.survival[spell, k - 1] * (spell >= 0)
        rise = [cause.incidence[spell, k] - cause.incidence[spell, k - 1] for cause in own.causes]
        incidence.append(incidence[-1] + left * np.array(rise))
        survival.append(left * own.survival[spell, k] if spell >= 0 else 1)
    assert found.survival[0] == pytest.approx(survival)
    assert found.risk == pytest.approx(found.chf[:, -1])
    for cause, expected in zip(found.causes, np.array(incidence).T, strict=True):
        assert [*cause.incidence[0], cause.risk[0]] == pytest.approx([*expected, expected[-1]])
    alone = forest.predict(data.x[[5]], times)
    assert np.allclose([found.survival[1], found.chf[1]], [alone.survival[0], alone.chf[0]])


def test_a_history_has_no_curve_after_a_time_that_nobody_reaches():
    data = SurvivalData.from_columns({"x": [1, 2]}, [1, 2], [1, 1])
    forest = fit(data, ROOT_ONLY).forest
    found = forest.predict_history([[1], [1]], [1, 2], [0, 1], [3])
    assert np.array_equal(found.survival, [[0], [np.nan]], equal_nan=True)
    assert [(each.code, each.rows) for each in found.warnings] == [
        ("no_survivors", (1,)),
        ("beyond_follow_up", ()),
    ]


def test_partial_dependence_is_the_mean_prediction(data, forest):
    cause = forest.causes[1] if forest.causes else None
    found = partial_dependence(forest, data, "dose", [-1, None], TIMES, cause=cause)
    for k, value in enumerate((-1, np.nan)):
        each = forest.predict(np.where(np.arange(4) == 0, value, data.x), TIMES)
        assert found.survival[k] == pytest.approx(each.survival.mean(axis=0))
        assert found.risk[k] == pytest.approx((each.causes[1] if cause else each).risk.mean())
        if cause:
            assert found.incidence[k] == pytest.approx(each.causes[1].incidence.mean(axis=0))


def test_a_saved_forest_predicts_the_same(data, forest):
    save_forest(forest, file := io.BytesIO())
    one, other = (arrays(each.predict(data.x, TIMES)) for each in (forest, load_forest(file)))
    assert np.array_equal(one, other, equal_nan=True)


def test_causes_that_do_not_add_up_and_undeclared_entry_are_refused():
    forest = fit(samples.staggered(100, 0), Params(n_trees=2, vimp=False)).forest
    leaves = replace(forest.trees.leaves, cause_events=forest.trees.leaves.cause_events + 1)
    with pytest.raises(InvalidInputError, match="add up"):
        check_forest(replace(forest, trees=replace(forest.trees, leaves=leaves)))
    with pytest.raises(InvalidInputError, match="at risk"):
        check_forest(replace(forest, has_entry=False))


@pytest.mark.parametrize(
    ("roles", "message"),
    [
        ({"entry": [0, 5]}, "between 0 and its time"),
        ({"entry": [0, 1], "subject": [7, 7]}, "overlap"),
        ({"entry": [0, 2], "subject": [7, 7], "event": [1, 0]}, "last spell"),
        ({"entry": [0, 2], "subject": [7, 7], "count": [1, 2]}, "count"),
        ({"causes": ["a", "b"], "event": [0, 3]}, "1 to 2"),
        ({"causes": ["a", "a"]}, "distinct"),
    ],
)
def test_rows_that_make_no_sense_are_refused(roles, message):
    with pytest.raises(InvalidInputError, match=message):
        SurvivalData.from_columns({"x": [1, 2]}, **{"time": [2, 5], "event": [0, 1]} | roles)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "most"), [("opposed", 0.05), ("late_entry", 0.06), ("switching", 0.057)]
)
def test_curves_are_near_the_truth(study, most):
    errors = []
    for seed in range(3):
        fitted = fit(studies.data(study, 2000, seed), Params(n_trees=150, vimp=False, seed=seed))
        assert not fitted.warnings
        rows = studies.table(study, 500, 99)
        found = fitted.forest.predict(pd.DataFrame(rows), studies.TIMES[study])
        curves = [cause.incidence for cause in found.causes] or [found.survival]
        errors.append(np.abs(curves - studies.truth(study, rows)).mean())
    assert np.mean(errors) < most
