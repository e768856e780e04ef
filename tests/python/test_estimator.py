import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils import estimator_checks
from sksurv import ensemble, metrics
from sksurv.nonparametric import cumulative_incidence_competing_risks, kaplan_meier_estimator
from sksurv.util import Surv

import rsf
from rsf import RandomSurvivalForest
from tests import samples

X = pd.read_csv(samples.path("veteran"))
Y = Surv.from_arrays(X.pop("status") == 1, X.pop("time"))
ROOT_ONLY = {"n_estimators": 1, "max_depth": 0, "bootstrap": False}


def forest(**changes):
    return RandomSurvivalForest(**{"n_estimators": 30, "random_state": 0} | changes)


@pytest.mark.parametrize(
    "check",
    [
        "check_no_attributes_set_in_init",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_valid_tag_types",
    ],
)
def test_it_passes_the_checks_of_scikit_learn_that_need_no_plain_target(check):
    getattr(estimator_checks, check)("RandomSurvivalForest", forest())


def test_its_arguments_reach_the_engine():
    given = {"max_features": 0.5, "min_samples_leaf": 0.05, "bootstrap": False, "max_samples": 100}
    model = forest(**given, oob_score=True, factors=["trt", 5]).fit(X, Y)
    factors = ["trt", X.columns[5]]
    data = rsf.SurvivalData.from_columns(X, Y["time"], Y["event"], factors=factors)
    params = {"mtry": 3, "min_rows": 7, "sampling": "subsample", "sample_fraction": 100 / len(X)}
    fitted = rsf.fit(data, rsf.Params(n_trees=30, seed=0, **params))
    assert model.predict(X).tolist() == fitted.forest.predict(X).risk.tolist()
    assert model.oob_score_ == 1 - fitted.out_of_bag.error
    assert model.feature_importances_.tolist() == fitted.importance.vimp.tolist()
    assert (model.n_features_in_, list(model.feature_names_in_)) == (6, list(X))


def test_its_curves_have_the_form_and_the_values_of_scikit_survivals():
    numbers = X.select_dtypes("number")
    theirs = ensemble.RandomSurvivalForest(1, min_samples_split=999, bootstrap=False).fit(
        numbers, Y
    )
    ours = forest(**ROOT_ONLY).fit(numbers, Y)
    assert ours.unique_times_.tolist() == theirs.unique_times_.tolist()
    assert ours.is_event_time_.tolist() == theirs.is_event_time_.tolist()
    assert ours.predict(numbers) == pytest.approx(theirs.predict(numbers))
    for method in ("predict_survival_function", "predict_cumulative_hazard_function"):
        one, other = (getattr(model, method) for model in (ours, theirs))
        assert one(numbers, return_array=True) == pytest.approx(other(numbers, return_array=True))
        (own,), (their,) = one(numbers[:1]), other(numbers[:1])
        assert (own.domain, own(30.5)) == (their.domain, pytest.approx(their(30.5)))
        assert own([1, 400, 999]) == pytest.approx(their([1, 400, 999]))
        with pytest.raises(ValueError, match="last follow-up"):
            own(1000)
    assert ours.predict_survival_function(numbers)[0](0.5) == 1


def test_its_score_is_harrells_c():
    model = forest().fit(X[::2], Y[::2])
    with pytest.warns(rsf.CautionWarning, match="outside_training_range: 'diagtime'"):
        risk = model.predict(X[1::2])
    expected = metrics.concordance_index_censored(Y["event"][1::2], Y["time"][1::2], risk)
    assert model.score(X[1::2], Y[1::2]) == pytest.approx(expected[0])


@pytest.mark.parametrize("sparse", [0, 1])
def test_it_works_in_a_pipeline_under_cross_validation(sparse):
    coding = make_column_transformer(
        (OneHotEncoder(), ["celltype"]),
        remainder=StandardScaler(with_mean=False),
        sparse_threshold=sparse,
    )
    assert 0.62 < cross_val_score(make_pipeline(coding, forest()), X, Y, cv=3).mean() < 0.8


@pytest.mark.slow
def test_a_grid_search_finds_that_splits_help_also_by_the_brier_score():
    grid = {"max_depth": np.array([0, 4]), "blend": ["none"]}
    search = GridSearchCV(forest(), grid, cv=3, n_jobs=2, error_score="raise").fit(X, Y)
    assert search.best_params_["max_depth"] == 4
    assert search.cv_results_["mean_test_score"][0] == 0.5
    scorer = metrics.as_integrated_brier_score_scorer(forest(), times=[20, 50, 100])
    scores = [
        clone(scorer).set_params(estimator__max_depth=d).fit(X, Y).score(X, Y) for d in (0, 4)
    ]
    assert scores[0] < scores[1] < 0


def test_it_selects_features():
    assert list(SelectFromModel(forest(), max_features=1).fit(X, Y).get_feature_names_out()) == [
        "karno"
    ]


@pytest.mark.slow
def test_processes_change_nothing():
    assert forest(n_jobs=2).fit(X, Y).predict(X).tolist() == forest().fit(X, Y).predict(X).tolist()


def test_a_pickle_holds_no_class_of_the_engine():
    model = forest(blend="cox").fit(X, Y)
    assert model.forest_.blend
    content = pickle.dumps(model)
    assert b"engine" not in content
    assert pickle.loads(content).predict(X).tolist() == model.predict(X).tolist()


def test_causes_give_the_incidences_of_scikit_survival():
    event = Y["event"] * (1 + np.arange(len(Y)) % 2)
    model = forest(**ROOT_ONLY, causes=["a", "b"]).fit(X, rsf.make_y(event, Y["time"]))
    times, (_, *expected) = cumulative_incidence_competing_risks(event, Y["time"])
    for cause, curve in zip("ab", expected, strict=True):
        assert model.predict_cumulative_incidence_function(X[:1], cause)[0](times) == pytest.approx(
            curve
        )
    assert model.predict(X, "a")[0] != model.predict(X, "b")[0]


def test_entry_times_give_the_curve_of_scikit_survival_and_follow_their_rows():
    entry = np.where(np.arange(len(Y)) % 2, Y["time"] / 2 + 0.01, 0)
    y = rsf.make_y(Y["event"], Y["time"], entry=entry, group=np.arange(len(Y)) // 2)
    times, expected = kaplan_meier_estimator(Y["event"], Y["time"], time_enter=entry)
    (curve,) = forest(**ROOT_ONLY).fit(X, y).predict_survival_function(X[:1])
    assert curve(times) == pytest.approx(expected)
    assert cross_val_score(forest(), X, y, groups=y["group"], cv=GroupKFold(3)).mean() > 0.55


def test_columns_are_matched_by_name_or_else_by_position():
    model = forest().fit(X, Y)
    expected = model.predict(X).tolist()
    assert model.predict(X[X.columns[::-1]]).tolist() == expected
    with pytest.warns(UserWarning, match="does not have valid feature names"):
        assert model.predict(X.to_numpy()).tolist() == expected
    in_order = X.sort_index(axis=1)  # in which named features are drawn
    assert not hasattr(model.fit(in_order.to_numpy(), Y), "feature_names_in_")
    with pytest.warns(UserWarning, match="fitted without feature names"):
        assert model.predict(in_order).tolist() == expected


def test_factors_may_be_a_mask_but_no_number_with_two_meanings():
    model = forest(factors=X.columns == "trt").fit(X, Y)
    assert [each.name for each in model.forest_.features if each.labels] == ["trt", "celltype"]
    with pytest.raises(ValueError, match="a name or a position"):
        forest(factors=[0]).fit(X.set_axis(range(5, -1, -1), axis=1), Y)


def test_no_masked_outcome_and_no_duration_is_misread():
    with pytest.raises(ValueError, match="masked"):
        rsf.make_y(np.ma.masked_equal(Y["event"], True), Y["time"])
    with pytest.raises(ValueError, match="as numbers"):
        forest().fit(X, Y).predict_survival_function(X[:1])[0](np.timedelta64(10, "W"))


def test_the_engines_warnings_are_passed_on():
    model = forest().fit(X, Y)
    with pytest.warns(rsf.CautionWarning, match="unseen_label: 'celltype'.* Rows: 0, 1$"):
        model.predict(X[:2].assign(celltype="new"))
    with pytest.warns(rsf.CautionWarning, match="outcome_leak|miscalibrated") as given:
        model.fit(X.assign(copy=Y["time"]), Y)
    assert "outcome_leak" in str(given[0].message)


@pytest.mark.parametrize(
    ("model", "y", "cure"),
    [
        (forest(), Y["time"], "structured array"),
        (forest(), Y[["time", "event"]], "first field"),
        (forest(), rsf.make_y(Y["event"] + 1, Y["time"]), "name them in `causes`"),
        (forest(max_samples=0.5), Y, "bootstrap=False"),
        (forest(max_features="all"), Y, "max_features"),
        (forest(bootstrap=False, oob_score=True), Y, "oob_score needs"),
        (forest(factors=["nothing"]), Y, "no columns: nothing"),
    ],
)
def test_bad_input_names_its_cure(model, y, cure):
    with pytest.raises(ValueError, match=cure):
        model.fit(X, y)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_columns_that_are_matched_by_position_get_scikit_learns_warning():
    numbers = X.drop(columns="celltype")
    for fitted_on, given in ((numbers, numbers.to_numpy()), (numbers.to_numpy(), numbers)):
        with pytest.warns(UserWarning, match="feature names") as theirs:
            StandardScaler().fit(fitted_on).transform(given)
        with pytest.warns(UserWarning, match="feature names") as ours:
            forest().fit(fitted_on, Y).predict(given)
        expected = str(theirs[0].message).replace("StandardScaler", "RandomSurvivalForest")
        assert [str(each.message) for each in ours] == [expected]


def test_groups_reach_the_forest_through_scikit_survivals_scorers():
    group = np.arange(len(X)) // 2
    scorer = metrics.as_concordance_index_ipcw_scorer(forest(), tau=300).fit(X, Y, group=group)
    expected = forest().fit(X, rsf.make_y(Y["event"], Y["time"], group=group)).predict(X)
    assert np.array_equal(scorer.predict(X), expected)
    assert not np.array_equal(forest().fit(X, Y).predict(X), expected)
    assert scorer.score(X, Y) > 0.7
