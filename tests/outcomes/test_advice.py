"""Following a message's advice leads to the right model."""

from datetime import date, timedelta

import numpy as np
import pytest

from tests.api import codes, problem, warning
from tests.outcomes.test_logs import at, case, preview, try_preview

SPAN = {"start": "from", "end": "to"}


def day(number):
    return str(date(2020, 1, 1) + timedelta(float(number)))


def dated(rows, skipped=0):
    """From (id, start, stop, event). Each subject begins on a day of its own."""
    first = {each: 3 * k for k, each in enumerate(dict.fromkeys(row[0] for row in rows))}
    return [["id", "first", "from", "to", "event"]] + [
        [k, day(first[k]), day(first[k] + float(a) + skipped), day(first[k] + float(b)), event]
        for k, a, b, event in rows
    ]


def pump_spells(days=1):
    return [
        (k, days * int(a), days * int(b), e) for k, a, b, *_, e in case("spells_other_names")[1:]
    ]


@pytest.mark.parametrize("named", [{}, {"id_column": "id"}])
@pytest.mark.parametrize("skipped", [0, 1], ids=["spells touch", "the last day is included"])
def test_periods_with_a_date_at_each_end_are_recognised(api, named, skipped):
    table = dated(pump_spells(7), skipped)
    found = warning(preview(api, table, time=SPAN, event="event", **named), "looks_like_entry")
    assert "'to' alone as `time`, with the `layout` 'periods'" in found["message"]
    advised = preview(api, table, time="to", event="event", id_column="id", layout="periods")
    assert (advised["n_subjects"], at(advised, 70)) == (40, pytest.approx(0.488, abs=0.001))


def test_repairs_with_a_date_at_each_end_are_recognised(api):
    table, roles = (
        dated([k[:4] for k in case("repairs")[1:]]),
        {"event": "event", "id_column": "id"},
    )
    message = warning(preview(api, table, time=SPAN, **roles), "looks_like_entry")["message"]
    assert ("'from' as `entry`" in message, "'recurrent'" in message) == (True, True)
    time = SPAN | {"start": "first"}
    advised = preview(api, table, time=time, entry="from", layout="recurrent", **roles)
    assert at(advised, 12, "expected_events") == pytest.approx(1.64, abs=0.005)


@pytest.mark.parametrize(
    ("layout", "cure"),
    [("periods", "'to' alone"), ("landmarks", "'to' alone"), ("recurrent", "as `entry`")],
)
def test_a_layout_refuses_a_start_that_moves(api, layout, cure):
    table = dated([("a", 0, 1, 0), ("a", 1, 3, 1), ("b", 0, 2, 0), ("b", 2, 5, 1)])
    answer = try_preview(api, table, time=SPAN, event="event", id_column="id", layout=layout)
    refusal = problem(answer, "unclear_log")
    assert ("subject 'a'" in refusal["detail"], cure in refusal["detail"]) == (True, True)
    assert refusal["errors"][0]["line"] == 3


def test_repairs_that_are_read_as_periods_are_advised_their_layout(api):
    roles = {"time": "stop", "event": "repair", "id_column": "id", "layout": "periods"}
    found = warning(preview(api, case("repairs"), **roles), "rows_after_event")
    assert "'recurrent'" in found["message"]


def test_the_last_good_inspection_as_the_time_is_advised_its_upper_bound(api):
    model = api.train(case("inspections"), time="last_ok", event="failed")
    message = warning(model, "looks_interval_censored")["message"]
    assert "'first_bad' in place of 'last_ok', and that as `time_lower`" in message
    assert "outcome_leak" not in codes(model)


@pytest.mark.parametrize(
    ("last", "event", "is_warned"),
    [(40, "ended", False), (48, "churned", False), (48, "ended", True)],
)
def test_one_cohort_of_renewals_is_not_taken_for_inspections(api, last, event, is_warned):
    rng = np.random.default_rng(0)
    is_annual = rng.integers(2, size=600)
    step = np.where(is_annual, 12, 1)
    life = np.ceil(rng.exponential(30, 600) / step) * step
    rows = zip(is_annual, np.minimum(life, last), (life <= last) * 1, strict=True)
    found = preview(api, [["annual", "time", event], *rows], time="time", event=event)
    assert codes(found) == ["looks_interval_censored"] * is_warned
    assert all("as at a renewal" in each["message"] for each in found["warnings"])
