"""Scores with competing causes, late entry and spells, against plain versions."""

from dataclasses import replace

import numpy as np
import pytest

from app.engine import Params, evaluate, fit, fit_weights, importance
from app.engine.scores import ranking
from benchmarks import studies
from tests import samples
from tests.engine import plain

TIMES = [2, 5, 9]


def rows_for(kind, seed):
    weight = np.random.default_rng(seed).uniform(0.5, 3, 150)
    data = samples.staggered(150, seed, entry=kind != "causes", weight=weight)
    return samples.cut_in_two(data, np.random.default_rng(seed)) if kind == "spells" else data


def subjects_of(data):
    """Each one's first row, and its last."""
    subject = np.arange(len(data.x)) if data.subject is None else data.subject
    own = [np.flatnonzero(subject == each) for each in np.unique(subject)]
    return (
        np.array([rows[pick(data.time[rows])] for rows in own]) for pick in (np.argmin, np.argmax)
    )


def concordance(data, is_case, risk, inverse=None, end=np.inf, partner=None):
    """`partner` gives each row's 1 / G just before a time."""
    total = concordant = 0
    for i in np.flatnonzero(is_case & (data.time < end)):
        t = data.time[i]
        at_risk = plain.is_at_risk(data.time, data.entry, t) & ~(is_case & (data.time == t))
        had_other = data.event & ~is_case & (data.time < t) & (data.entry is None)
        if data.subject is not None:
            assert not (at_risk & (data.subject == data.subject[i])).any()
        pairs = (
            at_risk + had_other
            if inverse is None
            else inverse[i] * (at_risk * partner(t) + had_other * inverse)
        )
        weight = data.weight[i] * data.weight * pairs
        total += weight.sum()
        concordant += weight @ ((risk[i] > risk) + (risk[i] == risk) / 2)
    return concordant / total


@pytest.mark.parametrize("cause", [None, "b"])
@pytest.mark.parametrize("kind", ["causes", "entry", "spells"])
def test_scores_equal_plain_versions(kind, cause, monkeypatch):
    if cause:  # so that both ways to count the pairs within a block are met
        monkeypatch.setattr(ranking, "_MOST_PAIRS_OUTRIGHT", 0)
    train, data = rows_for(kind, 0), rows_for(kind, 1)
    forest = fit(train, Params(n_trees=8, seed=0, vimp=False)).forest
    found = evaluate(forest, data, TIMES, cause=cause, n_groups=1)
    is_case = data.event if cause is None else data.cause == 2

    first, last = subjects_of(data)
    entry = np.zeros(len(first)) if data.entry is None else data.entry[first]
    time, event, weight = data.time[last], data.event[last], data.weight[first]

    def uncensored(durations):
        return np.array([plain.uncensored(time - entry, event, weight, each) for each in durations])

    inverse = np.zeros(len(data.x))
    inverse[last] = event / uncensored(time - entry - 0.5)

    def partner(t):
        own = np.zeros(len(data.x)) if data.entry is None else data.entry
        if data.subject is not None:
            own = np.array([own[data.subject == each].min() for each in data.subject])
        return 1 / uncensored(t - own - 0.5).clip(1e-9)

    whole = forest.predict(data.x, forest.timeline.times)
    risk = whole.risk
    if cause:
        risk = whole.causes[1].risk if kind == "causes" else whole.causes[1].chf.sum(axis=1)
    assert found.harrell_c == pytest.approx(concordance(data, is_case, risk.round(6)), abs=1e-6)
    assert found.uno_c == pytest.approx(
        concordance(data, is_case, risk.round(6), inverse, 9, partner), abs=1e-6
    )

    conditional = forest.predict_history(data.x[first], entry, first, TIMES)
    spared = 1 - conditional.causes[1].incidence if cause else conditional.survival
    for k, t in enumerate(TIMES):
        judged, is_spared = entry < t, (time > t) | ~is_case[last]
        own = (weight * np.where(time > t, 1 / uncensored(t - entry), inverse[last]))[judged]
        pooled = [
            plain.aalen_johansen(train.time, train.cause, train.entry, train.weight, t, e or -1)
            for e in entry
        ]
        reference = np.array([1 - each[1][1] if cause else each[0] for each in pooled])
        for predicted, brier in ((spared[:, k], found.brier), (reference, found.reference_brier)):
            assert brier[k] == pytest.approx(
                own @ (is_spared - predicted)[judged] ** 2 / weight[judged].sum()
            )
        predicted, is_spared = spared[judged, k].round(9), is_spared[judged]
        credit = (predicted[:, None] < predicted) + (predicted[:, None] == predicted) / 2
        pairs = np.outer(own * ~is_spared, own * is_spared)
        assert found.auc[k] == pytest.approx(np.average(credit, weights=pairs), abs=1e-3)
        means = [np.average(predicted, weights=weight[judged]), np.average(is_spared, weights=own)]
        group = found.calibration[k]
        assert [*group.predicted, *group.observed] == pytest.approx(
            1 - np.array(means) if cause else means
        )


@pytest.mark.parametrize("kind", ["causes", "entry", "spells"])
def test_each_out_of_bag_error_is_that_of_evaluate(kind):
    data = rows_for(kind, 0)
    fitted = fit(data, Params(n_trees=30, seed=0))
    for name, scored in [(None, fitted), *((each.name, each) for each in fitted.causes)]:
        found = evaluate(fitted.forest, data, in_bag=fitted.in_bag, cause=name)
        assert scored.out_of_bag.error == pytest.approx(1 - found.harrell_c)
        again = importance(fitted.forest, fitted.in_bag, data, cause=name, bootstrap=200)
        assert np.array_equal(again.vimp, scored.importance.vimp)
        lower, upper = again.region(0.8)
        assert ((lower < again.vimp) & (again.vimp < upper)).all()


def test_a_subject_s_spells_are_in_or_out_of_the_bag_together():
    data = rows_for("spells", 0)
    masks = plain.in_bag(fit(data, Params(n_trees=10, vimp=False)), len(data.x))
    assert np.array_equal(masks, masks[:, data.subject])


def test_each_cause_has_its_own_importance():
    first, second = fit(studies.data("opposed", 1500), Params(n_trees=60, seed=0)).causes
    assert min(first.importance.vimp[0], second.importance.vimp[0]) > 0.1
    assert second.importance.vimp[1] > 2 * abs(first.importance.vimp[1])


def test_a_feature_that_only_says_when_rows_enter_has_no_skill():
    errors = []
    for seed in range(8):  # one study's error has a standard deviation of 0.02
        data = studies.data("late_entry", 1500, seed)
        noise = replace(data, x=np.column_stack((data.entry, data.x[:, 1:])))
        fitted = fit(noise, Params(n_trees=60, seed=seed, vimp=False))
        errors.append(fitted.out_of_bag.error)
        assert {each.code for each in fitted.warnings} <= {"miscalibrated", "before_first_entry"}
    assert np.mean(errors) == pytest.approx(0.5, abs=0.02)


def test_tree_weights_can_be_fitted_for_a_cause():
    data = rows_for("causes", 1)
    forest = fit(rows_for("causes", 0), Params(n_trees=15, seed=0, vimp=False)).forest
    scores = [
        evaluate(
            forest.with_weights(fit_weights(forest, data, cause=cause)), data, cause="b"
        ).integrated_brier
        for cause in ("b", "a", None)
    ]
    assert scores[0] < min(scores[1:])
