"""Limits and the log-rank test, against R's `survival`."""

import numpy as np
import pytest
from scipy.stats import chi2

from app.engine.base.distributions import chi_square_tail
from app.engine.outcomes.entry import Entry
from app.engine.outcomes.outcomes import Outcomes
from app.engine.preview.limits import survival_limits
from app.engine.preview.log_rank import log_rank
from tests.engine import r

PROGRAM = """
s <- Surv(d$entry, d$time, d$event); arm <- factor(d$arm); at <- c(1.5, 3, 5, 9)
for (kind in c("plain", "late", "robust")) {
  y <- if (kind == "plain") Surv(d$time, d$event) else s
  f <- if (kind != "robust") survfit(y ~ 1, conf.type = "log-log") else survfit(y ~ 1,
    weights = d$weight, cluster = d$group, id = seq_len(nrow(d)), robust = TRUE,
    conf.type = "log-log")
  say(kind, with(summary(f, times = at), c(lower, upper)))
}
say("test_plain", survdiff(Surv(d$time, d$event) ~ arm)$chisq)
say("test_late", coxph(s ~ arm, ties = "exact", iter.max = 0)$score)
say("test_robust", coxph(s ~ arm, weights = d$weight, cluster = d$group, ties = "breslow")$rscore)
"""


@r.needs_r
def test_they_equal_those_of_r(tmp_path):
    rng = np.random.default_rng(0)
    arm, entry = rng.integers(3, size=120), rng.integers(-4, 4, 120).clip(0) * 1.0
    time = entry + np.ceil(rng.exponential(6 + 2 * arm) * 4) / 4
    event, weight, group = (
        rng.random(120) < 0.7,
        rng.uniform(0.2, 1, 120),
        rng.integers(40, size=120),
    )
    columns = {"entry": entry, "time": time, "event": event * 1, "arm": arm}
    of_r = r.ask(tmp_path, columns | {"weight": weight, "group": group}, PROGRAM)
    kinds = {
        "plain": Outcomes(time, event, np.ones(120)),
        "late": Outcomes(time, event, np.ones(120), entry=Entry.of(entry)),
        "robust": Outcomes(time, event, weight, group, entry=Entry.of(entry)),
    }
    for kind, rows in kinds.items():
        found = np.ravel(survival_limits(rows, np.array([1.5, 3, 5, 9])))
        assert found == pytest.approx(of_r[kind]), kind
        test = log_rank(rows, arm)
        assert [test.statistic] == pytest.approx(of_r[f"test_{kind}"]), kind
        assert (test.df, test.robust) == (2, kind == "robust")
        assert test.p_value == pytest.approx(chi2.sf(test.statistic, 2))


def test_a_label_that_is_never_at_risk_at_an_event_adds_no_degree_of_freedom():
    rows = Outcomes(np.array([1.0, 2, 3, 4, 5]), np.array([0, 1, 1, 1, 0], bool), np.ones(5))
    assert log_rank(rows, np.array([2, 0, 1, 0, 1])).df == 1
    assert log_rank(rows, np.array([1, 0, 0, 0, 0])) is None


def test_a_small_label_with_no_event_by_chance_does_not_stand_out_under_weights():
    rng, label = np.random.default_rng(0), np.repeat([0, 1], [20, 200])
    event = np.arange(220) >= 210  # At this rate, a third of such labels have none.
    rows = Outcomes(np.where(event, rng.random(220), 1), event, rng.uniform(0.5, 1, 220))
    assert log_rank(rows, label).p_value > 0.2


@pytest.mark.parametrize("df", [1, 2, 5, 49, 3000])
def test_the_tail_of_chi_square(df):
    for statistic in (0, 0.1, df, 1.2 * df + 40):
        assert chi_square_tail(statistic, df) == pytest.approx(chi2.sf(statistic, df), rel=1e-9)
