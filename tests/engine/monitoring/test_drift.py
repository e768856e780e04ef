"""The statistics of drift, and the reference that they need."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from app.engine import (
    Feature,
    InvalidInputError,
    Params,
    Runner,
    SurvivalData,
    fit,
    load_forest,
    save_forest,
)
from app.engine.base.arrays import effective_size
from app.engine.forest.watching import risk_shift
from app.engine.monitoring.bins import MISSING_BIN, UNSEEN_BIN, label_bins
from app.engine.monitoring.comparing import g_test, psi
from app.engine.monitoring.risk import as_if_out_of_bag
from app.engine.monitoring.summarising import summarise
from app.engine.shifts import Bins, Subjects, compare
from app.engine.stored import forest_of, state_of
from benchmarks import drift
from tests.engine.model.kinds import made


def data_of(columns, **roles):
    ones = np.ones(len(next(iter(columns.values()))))
    return SurvivalData.from_columns(columns, ones, ones, **roles)


def shifts(training, new):
    reference = summarise(training.features, training)
    bins = Bins.of(training.features, reference.marks)
    weight = new.outcomes.weight
    totals = bins.totals(new.x_for(training.features), weight)
    return compare(reference, totals, effective_size(weight, new.group))


def test_the_p_values_are_those_of_scipy():
    rng = np.random.default_rng(0)
    first, second = rng.poisson([20, 9, 1, 0, 40, 3], (2, 50, 6)) * [[[1.0]], [[2.5]]]
    expected = [
        stats.chi2_contingency(table[:, table.any(axis=0)], False, "log-likelihood").pvalue
        for table in np.stack((first, second), axis=1)
    ]
    assert g_test(first, second) == pytest.approx(expected, rel=1e-9)


def test_the_psi_and_the_corrected_p_value_follow_from_the_counts():
    before, now = np.repeat(["a", "b", ""], [50, 30, 20]), np.repeat(["a", "b", ""], [60, 60, 80])
    found = shifts(
        *(data_of({"f": each, "constant": np.ones(len(each))}) for each in (before, now))
    )
    test = stats.chi2_contingency([[50, 30, 20], [60, 60, 80]], False, "log-likelihood")
    assert found.psi == pytest.approx([0.2 * np.log(5 / 3) + 0.2 * np.log(2), 0])
    assert found.p_value == pytest.approx([2 * test.pvalue, 1])
    assert (found.training_missing_share[0], found.missing_share[0]) == (0.2, 0.4)
    assert found.drifted.tolist() == [True, False]


def test_rows_are_binned_as_one_by_one():
    rng = np.random.default_rng(1)
    training, new = (data_of(drift.mixed(9000, rng).columns) for _ in range(2))
    reference, x = summarise(training.features, training), new.x.copy()
    tables, weight = label_bins(training.features, reference.marks), rng.random(len(x))
    x[:7, -1], x[7:9, -1], expected = -1, np.nan, np.zeros(reference.shares.shape)
    for j, column in enumerate(x.T):
        for value, own in zip(column.tolist(), weight, strict=True):
            if value != value:
                expected[j, MISSING_BIN] += own
            elif j in tables:
                expected[j, UNSEEN_BIN if value < 0 else tables[j][int(value)]] += own
            else:
                expected[j, reference.marks[j].searchsorted(value)] += own
    assert Bins(reference.marks, tables).totals(x, weight) == pytest.approx(expected)


def test_subjects_are_counted_across_batches_with_their_weights_and_counts():
    subjects = Subjects(2)
    subjects.add(np.array([1.0, 2, 3]), np.array([0, 1, -1]), np.array([1.0, 1, 2]))
    subjects.add(np.array([4.0]), np.array([0]))
    assert subjects.effective == pytest.approx(13**2 / (5**2 + 2**2 + 3**2 + 3**2))
    at_once = effective_size(np.array([1.0, 2, 3, 3, 4]), np.array([0, 1, 2, 3, 0]))
    assert subjects.effective == pytest.approx(at_once)


@pytest.mark.parametrize(
    ("population", "n_training", "n_new"), [k for k in drift.NULLS if k[0] != "500 features"]
)
def test_fewer_than_1_in_20_samples_of_the_training_population_raise_an_alarm(
    population, n_training, n_new
):
    rng, alarms = np.random.default_rng(2), []
    for _ in range(100):
        drawn = (drift.POPULATIONS[population](n, rng) for n in (n_training, min(n_new, 600)))
        alarms.append(shifts(*(data_of(k.columns, **k.roles) for k in drawn)).drifted.any())
    assert np.mean(alarms) < 0.05


def test_many_features_raise_no_more_alarms():
    rng, features = np.random.default_rng(7), tuple(Feature(f"x{k}") for k in range(500))

    def draw(n):
        return SurvivalData(features, rng.normal(size=(n, 500)), np.ones(n), np.ones(n))

    assert np.mean([shifts(draw(100), draw(200)).drifted.any() for _ in range(100)]) < 0.05


def test_counting_rows_for_subjects_would_raise_alarms():
    rng = np.random.default_rng(3)
    pairs = ([data_of(drift.many_rows(n, rng).columns) for n in (1000, 200)] for _ in range(10))
    assert all(shifts(*pair).drifted.any() for pair in pairs)


@pytest.mark.parametrize("population", ["Mixed", "One binary feature"])
def test_noisy_out_of_bag_risks_raise_no_alarm(population):
    found = [risk for _, risk in drift.trials(population, 100, 1000, (20, 3))]
    assert np.mean(found) < 0.05


@pytest.mark.parametrize("change", ["x0 rises by 1 SD", "A broken feed", "A new label in 10%"])
def test_a_real_shift_is_found(change):
    found = list(drift.trials("Mixed", 1000, 200, (1, 10), change))
    assert all(drift.CHANGES[change][0] in names for names, _ in found)
    assert "x0" not in change or all(of_risk for _, of_risk in found)


@pytest.mark.parametrize(
    ("before", "now", "drifted"),
    [
        (7, 6.99, True),
        (7, 7.01, True),
        (0, -1, True),
        (np.nan, 1, True),
        (np.nan, np.nan, False),
        (0.1, float(np.float32(0.1)), False),
        (-1.7976931348623157e308, 1.7976931348623157e308, True),
    ],
)
def test_a_constant_drifts_if_it_changes(before, now, drifted):
    found = shifts(data_of({"x": np.full(20, before)}), data_of({"x": np.full(200, now)}))
    assert found.drifted.tolist() == [drifted]


def test_a_factor_of_5000_labels_keeps_a_small_reference_and_notices_new_codes():
    codes = np.random.default_rng(4).integers(5000, size=20_000)
    training = data_of({"code": np.char.mod("c%d", codes)})
    assert summarise(training.features, training).state().nbytes == 272
    assert shifts(training, data_of({"code": np.char.mod("C%d", codes[:200])})).drifted.all()


def test_granularity_does_not_change_the_bins():
    data = drift.with_outcomes(drift.mixed(300, rng := np.random.default_rng(5)), rng)
    coarse, fine = (fit(data, Params(n_trees=3, granularity=k)).forest for k in (2, None))
    assert np.array_equal(coarse.reference.marks, fine.reference.marks)
    assert np.array_equal(coarse.reference.shares, fine.reference.shares)


def test_new_rows_get_risks_as_noisy_as_those_out_of_bag():
    rng = np.random.default_rng(6)
    data = SurvivalData.from_columns(drift.normals(2000, rng).columns, rng.random(2000), [1] * 2000)
    forest, x = fit(data, Params(n_trees=15, seed=0, vimp=False)).forest, rng.normal(size=(2000, 3))
    reference = forest.reference.risk
    alike = as_if_out_of_bag(forest.model, forest.target(), x, 15, reference.tree_share, Runner())
    indexes = [
        psi(reference.shares, Bins(reference.edges[None]).totals(risk[:, None])[0] / len(risk))
        for risk in (alike[~np.isnan(alike)], forest.predict(x, outputs=[]).risk)
    ]
    assert indexes[0] < 0.03 < 0.1 < indexes[1]


@pytest.mark.parametrize(
    "outcome", ["weights and groups", "causes and entry", "inspections", "repairs and scrapping"]
)
def test_each_outcome_s_risks_are_on_the_scale_of_its_reference(outcome):
    data, forest, _ = made("recommended", outcome)
    weight = data.outcomes.weight
    found = risk_shift(forest, forest.reference.risk, data.x, weight, 100, Runner())
    assert found.mean == pytest.approx(found.training_mean, rel=0.1)


def test_the_reference_is_saved_and_new_tree_weights_keep_only_that_of_the_features():
    _, forest, _ = made("forest", "plain")
    save_forest(forest, file := io.BytesIO())
    loaded, reweighted = load_forest(file).reference, made("reweighted", "plain")[1].reference
    assert loaded.risk.mean == forest.reference.risk.mean
    assert reweighted.risk is None
    assert np.array_equal(loaded.shares, reweighted.shares)


def test_a_damaged_reference_is_refused():
    _, forest, _ = made("forest", "plain")
    state, whole = state_of(forest), forest.reference.state()

    def damages(part):
        for name, array in part.arrays.items():
            for wrong in (array[1:], array * np.nan, -1 - array, array[None]):
                yield replace(part, arrays={**part.arrays, name: wrong})
        for name in part.values:
            for wrong in (-1.0, np.nan, np.inf):
                yield replace(part, values={**part.values, name: wrong})

    of_risk = (replace(whole, children=(each,)) for each in damages(whole.children[0]))
    no_labels = replace(whole, arrays={**whole.arrays, "marks": whole.arrays["marks"] + 99})
    for each in (*damages(whole), *of_risk, no_labels):
        with pytest.raises(InvalidInputError, match="reference"):
            forest_of(replace(state, children=(each,)), forest.features)


@pytest.mark.parametrize("n_again", [0, 300, 600])
def test_rare_labels_raise_no_alarm_whether_their_subjects_are_new_or_come_again(n_again):
    codes = np.random.default_rng(0).zipf(1.2, 1200).astype(str)
    training, new = (data_of({"code": codes[k:][:600]}, factors="code") for k in (0, 600 - n_again))
    found = shifts(training, new)
    assert (found.drifted[0], found.psi[0] < (1e-9 if n_again == 600 else 0.1)) == (False, True)


def test_a_label_of_whole_groups_does_not_drift_in_more_rows_of_those_groups():
    site = np.arange(400) % 20
    data = data_of({"city": [f"c{k}" for k in site]}, group=site)
    assert shifts(data, data).psi[0] == pytest.approx(0, abs=1e-9)
