"""The limits of the mean cumulative count, and the test of the rates of recurrence."""

from dataclasses import replace

import numpy as np
import pytest

import rsf
from app.engine.preview.limits import count_with_limits
from app.engine.preview.log_rank import log_rank
from tests.engine import r
from tests.engine.preview.studies import fleet

TIMES = np.array([2.0, 5, 9])
PROGRAM = """
s <- Surv(d$entry, d$time, d$event == 1)
f <- survfit(s ~ 1, weights = d$weight, id = d$subject, cluster = d$group, robust = TRUE)
at <- findInterval(c(2, 5, 9), f$time)
say("count", f$cumhaz[at]); say("error", f$std.chaz[at])
say("test", coxph(s ~ factor(d$arm), weights = d$weight, cluster = d$group,
  ties = "breslow")$rscore)
"""


def tied_in_pairs(deaths):
    """With tied times, weights, delayed entry, and two subjects in each group."""
    data, arm = fleet(np.random.default_rng(0), [61, 60], (0.3, 0.4), deaths, is_sampled=True)
    entry, time = np.ceil(4 * data.entry) / 4, np.ceil(4 * data.time) / 4
    kept, event = entry < time, data.event * 1 if data.cause is None else data.cause
    columns = {"time": time, "event": event, "weight": data.weight, "entry": entry}
    columns |= {"subject": data.subject, "group": data.subject // 2}
    columns = {name: each[kept] for name, each in columns.items()}
    data = rsf.SurvivalData.from_columns({"arm": arm[kept]}, **columns, recurrent=True)
    return data, columns | {"arm": arm[kept]}


def count_and_error(rows):
    count, lower, upper = count_with_limits(rows, TIMES)
    return count, count * np.log(upper / lower) / 2 / 1.959964


@r.needs_r
def test_they_equal_those_of_r_for_which_a_terminal_event_is_censoring(tmp_path):
    data, columns = tied_in_pairs(deaths=(0.02, 0.15))
    of_r = r.ask(tmp_path, columns, PROGRAM)
    test = rsf.preview_outcome(data, by={"arm": columns["arm"]}).log_rank
    assert ([test.statistic], test.df, test.robust) == (pytest.approx(of_r["test"]), 1, True)
    in_service = replace(data, event=data.cause == 1, causes=(), cause=None)
    count, error = count_and_error(in_service.outcomes)
    assert (count, error) == (pytest.approx(of_r["count"]), pytest.approx(of_r["error"]))


def test_with_terminal_events_the_error_is_that_of_nudging_each_groups_weight():
    rows = tied_in_pairs(deaths=0.15)[0].outcomes
    count, error = count_and_error(rows)
    nudged = [
        count_and_error(replace(rows, weight=rows.weight * (1 + 1e-6 * (rows.group == k))))[0]
        for k in np.unique(rows.group)
    ]
    assert error == pytest.approx(np.linalg.norm((nudged - count) / 1e-6, axis=0), rel=1e-4)


def test_the_limits_cover_the_true_count():
    rng, truth = np.random.default_rng(1), 0.3 * -np.expm1(-0.1 * TIMES) / 0.1
    studies = (fleet(rng, [200], deaths=0.1, is_sampled=True)[0] for _ in range(300))
    _, lower, upper = np.stack([count_with_limits(each.outcomes, TIMES) for each in studies], 1)
    assert ((lower < truth) & (truth < upper)).mean(axis=0) == pytest.approx(0.945, abs=0.035)


@pytest.mark.parametrize(("n_subjects", "least", "most"), [(20, 0.85, 0.93), (50, 0.92, 0.97)])
def test_the_limits_are_somewhat_too_narrow_below_50_subjects(n_subjects, least, most):
    rng, truth = np.random.default_rng(1), 0.3 * -np.expm1(-0.1 * TIMES) / 0.1
    studies = (fleet(rng, [n_subjects], deaths=0.1, is_sampled=True)[0] for _ in range(600))
    _, lower, upper = np.stack([count_with_limits(each.outcomes, TIMES) for each in studies], 1)
    assert least < ((lower < truth) & (truth < upper)).mean() < most


@pytest.mark.parametrize(
    ("design", "least", "most"),
    [
        ({"sizes": [80, 80], "deaths": (0.02, 0.15), "is_sampled": True}, 0.02, 0.08),
        ({"sizes": [20, 200], "rates": 0.005}, 0, 0.05),  # the small label often has no event
        ({"sizes": [20, 200], "rates": (0.9, 0.3)}, 0.7, 1),
    ],
)
def test_how_often_the_rates_are_found_to_differ(design, least, most):
    rng = np.random.default_rng(2)
    tests = (log_rank(d.outcomes, arm) for d, arm in (fleet(rng, **design) for _ in range(200)))
    assert least <= np.mean([each.p_value < 0.05 for each in tests]) <= most


def test_there_are_no_limits_where_the_subjects_cannot_show_their_spread():
    data, arm = fleet(np.random.default_rng(3), [9, 10, 20], rates=(1, 1, 0))
    few, enough, idle = rsf.preview_outcome(data, by={"arm": arm}).groups.values()
    assert (few.expected_events[-1] > 0, idle.expected_events[-1]) == (True, 0)
    assert np.isnan([*few.expected_events_upper, *idle.expected_events_upper]).all()
    assert np.isnan(enough.expected_events_upper).tolist() == (enough.times == 0).tolist()
    # The first event is that of the only subject who has entered.
    design = {"entry": [0, *[2] * 11], "subject": range(12), "recurrent": True}
    late = rsf.SurvivalData.from_columns({"x": range(12)}, [1, 3, *[4] * 10], [1] * 12, **design)
    assert np.isnan(rsf.preview_outcome(late).expected_events_lower).tolist() == [1, 1, 0, 0]


def test_terminal_events_alone_give_no_test():
    data, arm = fleet(np.random.default_rng(4), [30, 30], rates=0, deaths=(0.01, 0.5))
    found = rsf.preview_outcome(data, by={"arm": arm})
    assert (found.n_events > 30, found.expected_events.max(), found.log_rank) == (True, 0, None)
