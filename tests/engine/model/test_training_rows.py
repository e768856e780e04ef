"""What a model knows of its training rows, and what their entry times change."""

import io
from dataclasses import replace

import numpy as np
import pytest

from app.engine import (
    InvalidInputError,
    Params,
    SurvivalData,
    evaluate,
    explain,
    fit,
    fit_weights,
    importance,
    load_forest,
    save_forest,
)
from tests import samples

PARAMS = Params(n_trees=20, seed=0, vimp=False)
DATA = samples.mixed(200, 0)
FITTED = fit(DATA, PARAMS)
USES = [
    lambda forest, data: evaluate(forest, data, in_bag=FITTED.in_bag),
    lambda forest, data: importance(forest, FITTED.in_bag, data),
    lambda forest, data: forest.predict_out_of_bag(FITTED.in_bag, data, rows=slice(3)),
]


def reordered(rows):
    return SurvivalData(DATA.features, DATA.x[rows], DATA.time[rows], DATA.event[rows])


def with_a_tie_swapped():
    rows, pair = np.arange(200), np.flatnonzero((DATA.time == 1) & DATA.event)[:2]
    rows[pair] = pair[::-1]
    return reordered(rows)


@pytest.mark.parametrize("use", USES)
def test_in_bag_masks_are_refused_with_other_rows_or_another_order(use):
    save_forest(FITTED.forest, file := io.BytesIO())
    for forest in (FITTED.forest, load_forest(file), FITTED.forest.with_weights(range(20))):
        for data in (reordered(np.argsort(DATA.time)), with_a_tie_swapped(), samples.mixed(200, 1)):
            with pytest.raises(InvalidInputError, match="order of the fit"):
                use(forest, data)


def test_the_same_rows_may_come_with_other_columns_or_a_later_outcome():
    forest, in_bag = FITTED.forest, FITTED.in_bag
    turned = SurvivalData(DATA.features[::-1], DATA.x[:, ::-1], DATA.time, DATA.event)
    later = replace(DATA, time=DATA.time + 5 * ~DATA.event)
    for data in (turned, later):
        risk = importance(forest, in_bag, data, groups={}).out_of_bag.risk
        assert np.array_equal(risk, FITTED.out_of_bag.risk, equal_nan=True)


def test_an_entry_before_the_first_event_changes_nothing():
    plain = replace(DATA, time=DATA.time + 1)
    entered = replace(plain, entry=np.where(np.arange(200) == 7, 0.5, 0))
    ours, theirs = fit(entered, PARAMS), fit(plain, PARAMS)
    assert not ours.forest.has_entry
    assert np.array_equal(*(each.forest.predict(DATA.x).survival for each in (ours, theirs)))
    assert explain(ours.forest, DATA.x[:2], time=5).output == "survival"
    scores = [evaluate(ours.forest, data, in_bag=ours.in_bag) for data in (entered, plain)]
    assert np.array_equal(scores[0].brier, scores[1].brier)
    assert np.array_equal(*(fit_weights(ours.forest, data) for data in (entered, plain)))
    assert fit(replace(plain, entry=1.0 * (plain.time > 20)), PARAMS).forest.has_entry


@pytest.mark.parametrize("causes", [(), ("a", "b")])
def test_elapsed_time_goes_on_after_an_early_risk_set_died_out(causes):
    """The only subject who was at risk before 2 died at 1, so S is 0 from there."""
    time, entry = np.array([1, 4, 5, 6, 7, 8.0]), np.array([0, 2, 2, 2, 2, 2.0])
    event = [1, 1, 2, 1, 0, 0] if causes else [1, 1, 1, 1, 0, 0]
    data = SurvivalData.from_columns({"x": np.zeros(6)}, time, event, entry=entry, causes=causes)
    forest = fit(data, Params(n_trees=1, max_depth=0, sampling="none")).forest
    assert forest.predict([[0]], [3]).survival[0, 0] == pytest.approx(0)
    found = forest.predict([[0]], [1, 3], ["survival", "median", "rmst"], 3, elapsed=[3])
    assert found.survival[0] == pytest.approx([4 / 5, 2 / 5])
    assert (found.median[0], found.rmst[0]) == pytest.approx((3, 1 + 4 / 5 + 3 / 5))
    assert "no_survivors" not in [each.code for each in found.warnings]
    history = forest.predict_history([[0]], [3], [0], [4, 6])
    assert found.survival == pytest.approx(history.survival)
    if causes:
        assert [each.incidence[0, 1] for each in found.causes] == pytest.approx([2 / 5, 1 / 5])


def test_scoring_the_training_rows_in_the_bag_is_warned_of():
    rng = np.random.default_rng(0)
    x, time = rng.normal(size=(2, 80)), rng.exponential(size=80)

    def warned(x, time, **options):
        data = SurvivalData.from_columns({"x": x}, time, np.ones(80))
        return "training_rows_reused" in [
            k.code for k in evaluate(forest, data, **options).warnings
        ]

    fitted = fit(
        SurvivalData.from_columns({"x": x[0]}, time, np.ones(80)), Params(n_trees=20, seed=0)
    )
    forest = fitted.forest
    assert warned(x[0], time)
    assert warned(x[0, ::-1], time[::-1])
    assert not warned(x[0], time, in_bag=fitted.in_bag)
    assert not warned(x[1], time)
