"""The figures of a validation, against R and against known truths."""

import re
from dataclasses import replace

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, Rival, SurvivalData, evaluate, fit
from benchmarks import follow_up
from tests import samples
from tests.engine import r
from tests.engine.evaluation.truths import exponential_forest, rng

VALIDATION = """
t0 <- 5; s <- Surv(d$time, d$event); case <- d$time <= t0 & d$event == 1
g <- survfit(Surv(time - 1e-9 * event, 1 - event) ~ 1, d, timefix = FALSE)
G <- stepfun(g$time, c(1, g$surv))
w <- ifelse(case, 1 / G(d$time - 1e-9), (d$time > t0) / G(t0))
risk <- function(rows) 1 - summary(survfit(s[rows] ~ 1), times = t0)$surv
observed <- risk(TRUE); x <- log(-log(1 - d$p))
say("ipa", 1 - mean(w * (case - d$p)^2) / mean(w * (case - observed)^2))
say("observed_expected", observed / mean(d$p))
link <- binomial("cloglog"); knots <- quantile(x, c(0.1, 0.5, 0.9))
say("calibration_slope", coef(glm(case ~ x, link, weights = w))[2])
spline <- splines::ns(x, knots = knots[2], Boundary.knots = knots[-2])
say("ici", mean(abs(fitted(glm(case ~ spline, link, weights = w)) - d$p)))
acts <- d$p >= 0.23; odds <- 0.23 / 0.77
say("model", mean(acts) * (risk(acts) - (1 - risk(acts)) * odds))
say("treat_all", observed - (1 - observed) * odds)
cut <- Surv(pmin(d$time, t0), case); cox <- coxph(cut ~ spline)
say("cox_slope", coef(coxph(cut ~ x)))
base <- summary(survfit(cox), times = t0)$cumhaz
say("cox_ici", mean(abs(1 - exp(-base * exp(predict(cox))) - d$p)))
"""


def breast_cancer(name):
    columns = samples.columns(samples.table(name))
    _, time, event = (columns.pop(each) for each in ("pid", "ryear", "rfs"))
    return columns, SurvivalData.from_columns(columns, time, event)


@r.needs_r
def test_an_external_validation_gets_the_figures_that_r_computes(tmp_path):
    forest = fit(breast_cancer("rotterdam")[1], Params(n_trees=100, seed=1, vimp=False)).forest
    columns, data = breast_cancer("gbsg")
    risk = 1 - forest.predict(columns, [5]).survival[:, 0]
    of_r = r.ask(tmp_path, {"time": data.time, "event": data.event * 1, "p": risk}, VALIDATION)
    found = evaluate(forest, data, [5], thresholds=[0.23])
    assert (found.censoring, found.warnings) == ("marginal", ())
    assert found.ipa == pytest.approx(of_r["ipa"], abs=1e-9)
    assert found.observed_expected == pytest.approx(of_r["observed_expected"], abs=1e-9)
    assert found.calibration_slope == pytest.approx(of_r["calibration_slope"], abs=0.003)
    assert found.ici == pytest.approx(of_r["ici"], abs=0.0005)
    assert found.net_benefit[0].treat_all == pytest.approx(of_r["treat_all"], abs=1e-9)
    assert found.net_benefit[0].model == pytest.approx(of_r["model"], abs=0.002)
    # A Cox model asks the same of the whole span up to the time, and takes hazards as proportional.
    assert found.calibration_slope == pytest.approx(of_r["cox_slope"], abs=0.1)
    assert found.ici == pytest.approx(of_r["cox_ici"], abs=0.01)


@pytest.mark.parametrize("design", [follow_up.independent, follow_up.dropout])
@pytest.mark.parametrize(("spread", "level"), [(1, 1), (0.5, 1), (1.5, 1), (1, 1.5)])
def test_known_faults_of_a_model_are_measured(design, spread, level):
    study, time = design(20_000, rng(1)), 2.0
    score = 0.7 * study.columns["x0"] + 0.5 * study.columns["x1"]
    study = replace(study, columns=study.columns | {"score": score})
    forest = exponential_forest("score", lambda x: 0.1 * level * np.exp(spread * x), [time])
    true = -np.expm1(-0.1 * np.exp(score) * time)
    said = 1 - forest.predict({"score": score}, [time]).survival[:, 0]
    found = evaluate(forest, study.data(), [time], thresholds=[0.1, 0.3])
    assert found.calibration_slope[0] == pytest.approx(1 / spread, rel=0.06)
    assert found.observed_expected[0] == pytest.approx(true.mean() / said.mean(), rel=0.03)
    assert found.ici[0] == pytest.approx(np.abs(true - said).mean(), abs=0.007)
    brier = (true * (1 - true) + (true - said) ** 2).mean()
    assert found.ipa[0] == pytest.approx(1 - brier / true.mean() / (1 - true.mean()), abs=0.012)
    (benefit,), curve = found.net_benefit, found.calibration[0].curve
    for k, threshold in enumerate(benefit.thresholds):
        gain = true - (1 - true) * threshold / (1 - threshold)
        assert benefit.model[k] == pytest.approx((gain * (said >= threshold)).mean(), abs=0.006)
        assert benefit.treat_all[k] == pytest.approx(gain.mean(), abs=0.008)
    hazard = (-np.log(curve.predicted) / (0.1 * level * time)) ** (1 / spread) * 0.1
    assert curve.observed == pytest.approx(np.exp(-hazard * time), abs=0.04)


def test_the_figures_of_a_cause_are_those_of_its_incidence():
    generator, time = rng(2), 4.0
    x = generator.normal(size=(2, 9000))
    hazards = np.array([0.08 * np.exp(0.7 * x[0]), 0.1 * np.exp(0.7 * x[1])])
    lives, end = generator.exponential(1 / hazards), generator.uniform(0, 12, 9000)
    event = np.where(lives.min(0) <= end, lives.argmin(0) + 1, 0)

    def part(rows):
        outcome = np.minimum(lives.min(0), end)[rows], event[rows]
        return SurvivalData.from_columns({"a": x[0, rows], "b": x[1, rows]}, *outcome, causes="ab")

    forest = fit(part(slice(1000)), Params(n_trees=20, seed=1, vimp=False, min_rows=30)).forest
    found = evaluate(forest, part(slice(1000, None)), [time], cause="a")
    said = forest.predict(x.T[1000:], [time]).causes[0].incidence[:, 0]
    true = (hazards[0] / hazards.sum(0) * -np.expm1(-hazards.sum(0) * time))[1000:]
    assert found.observed_expected[0] == pytest.approx(true.mean() / said.mean(), rel=0.04)
    brier = (true * (1 - true) + (true - said) ** 2).mean()
    assert found.ipa[0] == pytest.approx(1 - brier / true.mean() / (1 - true.mean()), abs=0.015)
    curve = found.calibration[0].curve
    assert curve.predicted[0] == pytest.approx(np.quantile(said, 0.99), abs=0.01)
    assert np.interp(said.mean(), curve.predicted[::-1], curve.observed[::-1]) == pytest.approx(
        true[np.abs(said - said.mean()) < 0.03].mean(), abs=0.02
    )


@pytest.fixture(scope="module")
def trained():
    data = follow_up.independent(300, rng(3)).data()
    return data, fit(data, Params(n_trees=30, seed=1, vimp=False))


def shown(found):
    return re.sub(r"-?\d+\.\d+(e-?\d+)?", lambda number: f"{float(number[0]):z.5f}", repr(found))


def test_a_subgroup_scores_as_its_rows_alone_do(trained):
    study, forest = follow_up.independent(400, rng(4)), trained[1].forest
    site = rng(5).choice(np.array(["north", "south", None]), 400)
    options = {"times": [2, 5], "bootstrap": 40, "compare": [Rival("same", forest)]}
    found = evaluate(forest, study.data(), by={"site": site}, **options)
    assert list(found.subgroups) == ["north", "south", None]
    for label, own in found.subgroups.items():
        rows = np.equal(site, label)
        columns = {name: each[rows] for name, each in study.columns.items()}
        data = follow_up.Study(columns, study.life[rows], study.end[rows]).data()
        assert shown(own) == shown(evaluate(forest, data, **options))


def test_a_subgroup_gets_no_credit_for_differing_from_the_others():
    study = follow_up.new_plan(4000, rng(6))
    study = replace(
        study, life=study.life * np.where(study.columns["new"], 10, 0.2), end=24 + 0 * study.end
    )
    data = study.data(without=["x0"])
    fitted = fit(data, Params(n_trees=20, seed=1, vimp=False, min_rows=200, mtry=4))
    found = evaluate(
        fitted.forest, data, [12], in_bag=fitted.in_bag, by={"p": study.columns["new"]}
    )
    assert found.subgroups["1"].skill > 0.4
    assert found.subgroups["1"].ipa[0] == pytest.approx(0, abs=0.03)


def test_a_subgroup_with_no_event_has_no_scores_of_ranking(trained):
    data, fitted = trained
    found = evaluate(fitted.forest, data, in_bag=fitted.in_bag, by={"e": data.event}, bootstrap=5)
    assert found.subgroups["false"].n_events == 0
    assert np.isnan([found.subgroups["false"].harrell_c, *found.subgroups["false"].auc]).all()


def test_with_one_time_the_integrated_score_is_that_of_the_time(trained):
    data, fitted = trained
    found = evaluate(fitted.forest, data, [3], in_bag=fitted.in_bag)
    assert found.integrated_brier == found.brier[0]
    assert found.skill == pytest.approx(1 - found.brier[0] / found.reference_brier[0])


def test_default_thresholds_are_round_and_span_the_risks(trained):
    data, fitted = trained
    early, late = evaluate(fitted.forest, data, [0.05, 10], in_bag=fitted.in_bag).net_benefit
    assert late.thresholds[:3].tolist() == [0.05, 0.1, 0.15]
    assert early.thresholds[-1] < 0.3 < 0.8 < late.thresholds[-1] < 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"censoring": "cox"}, "censoring must be one of"),
        ({"window": 0}, "window must be above 0"),
        ({"window": 1, "elapsed": 1}, "window or elapsed"),
        ({"elapsed": [1, 2]}, "one per row"),
        ({"elapsed": -1}, "finite and >= 0"),
        ({"elapsed": 15}, "No row is still at risk"),
        ({"elapsed": 14.9999}, "has the event after"),
        ({"thresholds": [1]}, "below 1"),
        ({"by": np.arange(300)}, "one column with its name"),
        ({"by": {"id": np.arange(300)}}, "id has 300 labels"),
        ({"by": {"id": [1, 2]}}, "one value per row"),
    ],
)
def test_what_cannot_be_scored_is_refused_with_its_cause(trained, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        evaluate(trained[1].forest, trained[0], **options)
