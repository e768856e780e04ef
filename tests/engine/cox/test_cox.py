"""The Cox model against lifelines and scikit-survival."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxTimeVaryingFitter
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv

from app.engine import Runner, SurvivalData
from app.engine.cox.design import Design
from app.engine.cox.likelihood import Likelihood
from app.engine.cox.member import CoxMember
from app.engine.cox.model import Cox
from app.engine.cox.tuning import CoxFit, NoCoxError, Problem
from tests import samples


def curves_of(cox, data):
    return CoxMember(cox, data.outcomes.life_table.grid).curves(
        cox.log_risk(data.x), cox.strata_of(data.x)
    )


def log_risks(data, penalty=1e-9):
    """Of one fit with the given penalty, read back through the stored effects."""
    rows = np.argsort(-data.time, kind="stable")
    own = data.outcomes.take(rows)
    design, likelihood = (
        Design(data.features, data.x, rows, own.weight),
        Likelihood(own, own.weight[None]),
    )
    start = np.zeros((1, len(design.curvature)))
    found = Problem(design, likelihood, likelihood).solve(penalty, start, 1e-13)
    risks = Cox(design.basis, design.effects(found), np.zeros(0)).log_risk(data.x)
    return risks - risks.mean(), design.log_risks(np.eye(start.size)).T[np.argsort(rows)]


def by_lifelines(columns, data):
    table = pd.DataFrame(columns).add_prefix("x")
    table["entry"] = -1 if data.entry is None else np.where(data.entry > 0, data.entry, -1)
    table = table.assign(time=data.time, event=data.event, weight=data.outcomes.weight)
    table[["entry", "time"]] += 1
    fitted = CoxTimeVaryingFitter().fit(
        table,
        "event",
        "entry",
        "time",
        weights_col="weight",
        fit_options={"precision": 1e-12, "r_precision": 1e-14},
    )
    risks = columns @ fitted.params_.to_numpy()
    return risks - risks.mean()


def independent(columns):
    """A basis of the columns, apart from a constant."""
    turned, sizes, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return turned[:, sizes > 1e-8] * np.sqrt(len(columns))


@pytest.mark.filterwarnings("ignore:.*weights are not integers")
@pytest.mark.parametrize("entry", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_an_unpenalised_fit_equals_lifelines_with_ties_weights_and_entry(weighted, entry):
    weight = np.random.default_rng(1).uniform(0.2, 3, 400) if weighted else None
    data = samples.staggered(400, 1, (), entry, weight=weight)
    assert len(np.unique(data.time)) < 35
    found, columns = log_risks(data)
    assert found == pytest.approx(by_lifelines(independent(columns), data), abs=2e-5)
    assert found.std() > 0.5


def test_on_labels_and_flags_it_is_the_textbook_model():
    given = samples.columns(samples.table("veteran"))
    used = {name: given[name] for name in ("celltype", "trt", "prior")}
    data = SurvivalData.from_columns(used, given["time"], given["status"])
    columns = pd.get_dummies(pd.DataFrame(used), drop_first=True).to_numpy(float)
    outcome = Surv.from_arrays(data.event, data.time)
    expected = CoxPHSurvivalAnalysis(ties="efron", tol=1e-14).fit(columns, outcome).predict(columns)
    assert log_risks(data)[0] == pytest.approx(expected - expected.mean(), abs=1e-5)


@pytest.mark.parametrize("n_features", [4, 200])
def test_a_penalised_fit_equals_scikit_survival_also_with_more_features_than_rows(n_features):
    rng = np.random.default_rng(2)
    x = rng.normal(size=(60, n_features))
    time = np.ceil(5 * rng.exponential(np.exp(-x[:, 0])))
    data = SurvivalData.from_columns({f"x{j}": v for j, v in enumerate(x.T)}, time, x[:, 1] < 1)
    found, columns = log_risks(data, penalty=7)
    ridge = CoxPHSurvivalAnalysis(alpha=7, ties="efron", tol=1e-14)
    expected = ridge.fit(columns, Surv.from_arrays(data.event, time)).predict(columns)
    assert found == pytest.approx(expected - expected.mean(), abs=1e-5)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize("entry", [False, True])
def test_its_curves_find_a_known_truth(entry, rounded):
    rng = np.random.default_rng(3)
    dose, site = rng.normal(size=8000), rng.integers(3, size=8000)
    hazard = 0.2 * np.exp(0.7 * dose + 0.5 * (site == 1))
    death, entered = rng.exponential(1 / hazard), entry * rng.integers(3, size=8000)
    death, end = np.ceil(death) if rounded else death, entered + rng.integers(1, 9, 8000)
    rows = death > entered
    columns = {"dose": dose[rows], "site": np.array(["a", "b", "c"])[site[rows]]}
    data = SurvivalData.from_columns(
        columns, np.minimum(death, end)[rows], (death <= end)[rows], entry=entered[rows]
    )
    cox, times = CoxFit(data.features, data.x, data.outcomes, Runner()).cox, np.array([1, 3, 6])
    found = curves_of(cox, data).survival(times)
    assert np.abs(found - np.exp(-hazard[rows, None] * times)).mean() < 0.02


def test_the_scale_of_weights_and_of_features_changes_nothing():
    data = replace(samples.mixed(300, 4), weight=np.random.default_rng(4).uniform(1, 5, 300))
    scaled = replace(data, x=data.x * [1e150, 1e-150, 1, 1], weight=data.weight * 1e6)
    first, second = (
        CoxFit(each.features, each.x, each.outcomes, Runner()).cox.log_risk(each.x)
        for each in (data, scaled)
    )
    assert first == pytest.approx(second, abs=1e-3)


def test_a_feature_that_parts_the_events_perfectly_gives_finite_curves():
    time = np.arange(1.0, 101)
    data = SurvivalData.from_columns({"copy": time, "flag": time > 50}, time, time <= 50)
    cox = CoxFit(data.features, data.x, data.outcomes, Runner()).cox
    survival = curves_of(cox, data).survival(np.arange(51))
    assert (survival[0, -1] < 0.01, survival[-1, -1] > 0.9) == (True, True)
    assert (np.diff(survival) <= 0).all()


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"event": np.arange(50) < 4}, "fewer than 5 events"),
        ({"event": np.arange(50) < 10, "group": np.arange(50) // 10}, "one group"),
        ({"x": np.ones((50, 4))}, "no feature varies"),
    ],
)
def test_it_says_why_it_cannot_be_fitted(change, reason):
    data = replace(samples.mixed(50, 1), **change)
    with pytest.raises(NoCoxError, match=reason):
        CoxFit(data.features, data.x, data.outcomes, Runner())


def test_folds_keep_groups_together_and_never_change():
    """Stored blends hold a fit for each fold, so another rule would score rows that a fit saw."""
    time, event = np.array([3, 1, 2, 2, 2, 2, 9, 8, 7, 7, 5, 4.0]), np.arange(12) % 3 > 0
    data = SurvivalData.from_columns({"x": time}, time, event)
    assert data.outcomes.folds.tolist() == [1, 4, 1, 0, 2, 0, 3, 1, 0, 2, 4, 3]
    grouped = replace(data, group=np.arange(12) // 2)
    assert grouped.outcomes.folds.tolist() == [1, 1, 0, 0, 4, 4, 3, 3, 2, 2, 0, 0]
