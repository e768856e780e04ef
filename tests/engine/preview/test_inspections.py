"""The log-rank test of events that lie in intervals."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import rsf
from app.engine.preview.log_rank import log_rank
from tests.engine.preview.studies import inspected

MONTHLY, RARELY = range(1, 19), (6, 12, 18)


def statistic(data, arm):
    return rsf.preview_outcome(data, by={"arm": arm}).log_rank.statistic


def test_it_is_the_robust_score_test_of_the_likelihood_with_a_hazard_for_each_visit():
    rng, visits = np.random.default_rng(0), np.array([0, 3.5, 9, 12, 18])
    data, arm = inspected(rng, [120, 120], [visits[1:], visits[2::2]], ratio=1.4)
    data = replace(data, weight=rng.uniform(0.2, 1, 240), group=rng.integers(80, size=240))

    def logs(fit):
        """[row] The log hazard ratio comes first, and then each step's hazard."""
        hazard = np.interp([data.time_lower, data.time], visits, np.append(0, fit[1:].cumsum()))
        before, after = np.exp(-hazard * np.exp(fit[0] * arm))
        return data.weight * np.log(before - data.event * after)

    def slopes(function, fit):
        return np.array([function(fit + h) - function(fit - h) for h in 1e-4 * np.eye(5)]) / 2e-4

    bounds = [(0, 0), *[(1e-3, 5)] * 4]
    fit = minimize(lambda fit: -logs(fit).sum(), np.full(5, 0.3), bounds=bounds, tol=1e-12).x
    scores, bend = slopes(logs, fit), slopes(lambda fit: slopes(logs, fit).sum(axis=1), fit)
    efficient = scores[0] - np.linalg.solve(bend[1:, 1:], bend[0, 1:]) @ scores[1:]
    # The hazards are linear in the fit, which leaves the score of each in the mixed derivative.
    own = (scores[1:] * arm).sum(axis=1)
    efficient += np.linalg.solve(bend[1:, 1:], own) @ scores[1:]
    expected = efficient.sum() ** 2 / (np.bincount(data.group, efficient) ** 2).sum()
    assert expected > 2
    assert statistic(data, arm) == pytest.approx(expected, rel=0.005)


def test_narrow_intervals_give_nearly_the_test_of_exact_times():
    rng, arm = np.random.default_rng(1), np.arange(600) % 3
    time, event = rng.weibull(2, 600) * (1 + arm / 10), rng.random(600) < 0.8
    exact = rsf.SurvivalData.from_columns({"arm": arm}, time, event)
    narrow = replace(exact, time_lower=time * np.where(rng.random(600) < 0.5, 1, 0.99))
    assert statistic(narrow, arm) == pytest.approx(statistic(exact, arm), rel=0.1)


@pytest.mark.parametrize(
    ("design", "n_studies", "least", "most"),
    [
        ({"visits": [1, 6]}, 120, 0.01, 0.1),
        ({"visits": [range(2, 19, 2), (9, 18)], "is_sampled": True}, 120, 0.01, 0.1),
        ({"visits": [MONTHLY, RARELY], "ratio": 1.8}, 20, 0.8, 1),
    ],
)
def test_how_often_labels_with_other_schedules_are_found_to_differ(design, n_studies, least, most):
    rng = np.random.default_rng(2)
    studies = (inspected(rng, [100, 100], **design) for _ in range(n_studies))
    tests = [log_rank(data.outcomes, arm) for data, arm in studies]
    assert least <= np.mean([each.p_value < 0.05 for each in tests]) <= most


def test_labels_that_one_curve_would_fit_whatever_their_hazards_get_no_test():
    data, arm = inspected(np.random.default_rng(3), [100, 100], [(3.5,), (18,)])
    found = rsf.preview_outcome(data, by={"arm": arm})
    assert (list(found.groups), found.lower, found.log_rank) == (["0", "1"], None, None)


def test_such_a_label_adds_no_degree_of_freedom_to_the_others():
    data, arm = inspected(np.random.default_rng(4), [60] * 3, [(3.5,), (3.5,), (18,)], ratio=2)
    both = rsf.preview_outcome(data, by={"arm": np.where(arm < 2, arm, np.nan)}).log_rank
    found = rsf.preview_outcome(data, by={"arm": arm}).log_rank
    assert (found.df, found.statistic) == (1, pytest.approx(both.statistic, rel=0.01))
