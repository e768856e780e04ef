"""Logs on a calendar, as lenders keep them: subjects join late, and leave without an event."""

import numpy as np
import pytest

from tests.api import codes, ok, problem, warning
from tests.exports import scored
from tests.outcomes.test_logs import at, preview, table_of, try_preview

HEAD, LAST = ["loan", "age", "made", "month", "x", "bad"], 47
LOANS = {"event": "bad", "id_column": "loan", "layout": "periods"}
SPAN = {"start": "made", "end": "month"}


def day(month):
    return f"{2018 + month // 12}-{month % 12 + 1:02}-01"


def panel(n=150, made_over=24):
    rng, rows = np.random.default_rng(0), []
    for loan in range(n):
        made, x = int(rng.integers(made_over)), round(rng.normal(), 2)
        default = rng.geometric(0.03 * np.exp(0.7 * x))
        ages = range(1, min(default, rng.geometric(0.02), LAST - made) + 1)
        rows += [[f"L{loan}", k, day(made), day(made + k), x, int(k == default)] for k in ages]
    return rows


PANEL = panel()
TODAY = [row for row in PANEL if row[3] == day(LAST) and not row[5]]


def forecast(api, model, table, **options):
    return api.analyse(model, "forecast", dataset_id=api.upload(table)["id"], times=[92], **options)


@pytest.mark.parametrize("layout", ["periods", "landmarks"])
def test_the_whole_panel_and_a_snapshot_of_today_give_one_forecast(api, layout):
    roles = LOANS | {"time": SPAN, "layout": layout, "exclude": ["age"]}
    model = api.train([HEAD, *PANEL], **roles)
    whole = forecast(api, model, [HEAD, *PANEL])
    today = forecast(api, model, [row[:5] for row in (HEAD, *TODAY)])
    assert (whole["n_rows"], whole["expected"]) == (len(TODAY), today["expected"])
    n_ended = sum(row[5] for row in PANEL) + len(TODAY)
    assert warning(whole, "not_known_open")["count"] == 150 - n_ended > 20
    assert "counted_from_start" not in codes(today)
    assert "training_rows_reused" in codes(forecast(api, model, [HEAD, *PANEL], as_of=day(29)))


@pytest.mark.parametrize("start", ["made", "month"])
@pytest.mark.parametrize("layout", ["periods", "landmarks"])
def test_a_cutoff_is_as_if_the_log_ended_there(api, layout, start):
    span, roles = SPAN | {"start": start}, LOANS | {"layout": layout}
    cut = preview(api, [HEAD, *PANEL], time=span | {"cutoff": day(29)}, **roles)
    ended = preview(api, [HEAD, *(row for row in PANEL if row[3] <= day(29))], time=span, **roles)
    assert (cut["times"], cut["survival"]) == (ended["times"], ended["survival"])
    early = try_preview(api, [HEAD, *PANEL], time=span | {"cutoff": "2017-01-01"}, **roles)
    problem(early, "invalid_time")


def test_a_numbered_log_says_that_it_cannot_tell_who_has_left(api):
    model = api.train([HEAD, *PANEL], time="age", features=["x"], **LOANS)
    whole, today = (forecast(api, model, [HEAD, *rows]) for rows in (PANEL, TODAY))
    assert warning(whole, "not_known_open")["count"] == whole["n_rows"] > today["n_rows"]
    assert "not_known_open" not in codes(today)


def test_a_cutoff_does_not_make_every_subject_fail_there(api):
    roles = LOANS | {"event": None, "all_events": True, "time": SPAN | {"cutoff": day(29)}}
    problem(try_preview(api, [HEAD, *PANEL], **roles), "invalid_layout")


def test_a_cutoff_forecasts_those_who_were_in_the_log_that_day(api):
    model = api.train([HEAD, *PANEL], time=SPAN | {"cutoff": day(29)}, features=["x"], **LOANS)
    n_open = sum(row[3] == day(29) and not row[5] for row in PANEL)
    assert forecast(api, model, [HEAD, *PANEL])["n_rows"] == n_open


def test_a_landmarks_age_never_counts_twice(api):
    roles, table = LOANS | {"layout": "landmarks"}, [HEAD, *TODAY]
    model = api.train([HEAD, *PANEL], time="age", features=["x", "age"], **roles)
    assert "counted_from_start" not in codes(forecast(api, model, [k[1:5] for k in table]))
    problem(api.predict_file(model, table, times=[3], elapsed_column="age"), "invalid_elapsed")
    model = api.train([HEAD, *PANEL], time=SPAN, exclude=["age"], **roles)
    plain, dated = (
        [row["survival_92"] for row in scored(api.predict_file(model, table, times=[92], **k))]
        for k in ({}, {"as_of": day(LAST)})
    )
    assert dated == plain


def test_a_log_that_opens_in_the_middle_of_lives_is_warned_of(api):
    late = [HEAD, *(row for row in PANEL if row[3] >= day(18))]
    assert (
        "`start`"
        in warning(preview(api, late, time="month", **LOANS), "looks_like_entry")["message"]
    )
    for table, time in (([HEAD, *PANEL], "month"), (late, SPAN), (late, "age")):
        assert preview(api, table, time=time, **LOANS)["warnings"] == []


@pytest.mark.parametrize(("first", "step"), [(43_000, 30), (1_600_000_000, 86_400)])
def test_dates_that_are_serial_numbers_are_warned_of(api, first, step):
    table = [HEAD, *([row[0], first + step * row[1], *row[2:]] for row in PANEL)]
    assert "looks_like_dates" in codes(preview(api, table, time="age", **LOANS))


def test_the_month_in_which_a_subject_began_is_its_time_zero(api):
    text = "loan,made,month,bad|a,2019-05-20,2019-05,0|a,2019-05-20,2019-06,1"
    found = preview(api, table_of(text), time=SPAN, **LOANS)
    assert (found["n_events"], found["median"]) == (1, 12)
    earlier = table_of(text.replace("2019-05,", "2019-04,"))
    problem(try_preview(api, earlier, time=SPAN, **LOANS), "invalid_time")


def repairs():
    """Each unit has some repairs, and then is scrapped or still in service."""
    rng, rows = np.random.default_rng(0), [["unit", "t", "gap", "x", "what"]]
    for unit in range(60):
        times = np.cumsum(gaps := rng.exponential(9, 1 + rng.poisson(2)).round(3) + 0.01)
        whats = ["repair"] * (len(times) - 1) + ["scrap" if unit % 3 == 0 else "open"]
        rows += [[unit, *k, unit % 2, w] for *k, w in zip(times.round(3), gaps, whats, strict=True)]
    return rows


UNITS = {"time": "t", "event": "what", "id_column": "unit", "event_values": ["repair"]}
RECURRENT = UNITS | {"layout": "recurrent"}


def test_either_list_of_values_may_be_given_alone(api):
    data = api.upload(repairs())
    model = api.train(data, features=["x"], terminal_values=["scrap"], **RECURRENT)
    given = ({}, {"event_values": ["repair"]}, {"terminal_values": ["scrap"]})
    for kind, field in (("forecast", "expected"), ("evaluate", "observed_expected")):
        first, *others = (
            api.analyse(model, kind, dataset_id=data["id"], times=[10], **each) for each in given
        )
        assert [each[field] for each in others] == [first[field]] * 2
        assert kind == "evaluate" or first["n_rows"] == 40


def test_a_list_of_repairs_is_recognised_and_its_advice_can_be_followed(api):
    table = [row[:2] + row[3:] for row in repairs()]
    assert "looks_recurrent" in codes(preview(api, table, **UNITS))
    advice = warning(preview(api, table, **RECURRENT), "competing_events")["message"]
    assert "`terminal_values`" in advice
    assert preview(api, table, terminal_values=["scrap"], **RECURRENT)["warnings"] == []


def test_gap_times_and_late_starts_of_repairs_are_warned_of(api):
    assert "looks_like_gap_times" in codes(preview(api, repairs(), **RECURRENT | {"time": "gap"}))
    roles = LOANS | {"layout": "recurrent", "time": "age"}
    assert preview(api, [HEAD, *PANEL], **roles)["warnings"] == []
    late = [HEAD, *(row for row in PANEL if row[3] >= day(18))]
    assert "looks_like_entry" in codes(preview(api, late, **roles))


@pytest.mark.parametrize(
    ("time", "blank", "infinite"),
    [
        ("to", "from,to|,4|2,6|4,|6,", "from,to|-Inf,4|2,6|4,Inf|6,inf"),
        (
            {"start": "on", "end": "to"},
            "on,from,to|2020-01-01,2020-01-03,2020-01-05|2020-01-01,2020-01-07,",
            "on,from,to|2020-01-01,2020-01-03,2020-01-05|2020-01-01,2020-01-07,9999-12-31",
        ),
    ],
)
def test_an_infinite_bound_is_as_a_blank_one(api, time, blank, infinite):
    one, other = (
        preview(api, table_of(k), time=time, time_lower="from") for k in (blank, infinite)
    )
    assert one == other
    assert 0 < at(one, 6) < 1


def test_a_code_that_is_named_for_entry_is_no_entry_time(api):
    rows = [[6 + k, k % 2, 1 + k % 3] for k in range(60)]
    for name, expected in (("mode_of_entry", []), ("entry", ["looks_like_entry"])):
        data = api.upload([["t", "e", name], *rows])
        found = ok(api.post(f"/v1/datasets/{data['id']}/outcome", json={"time": "t", "event": "e"}))
        assert list(codes(found)) == expected
