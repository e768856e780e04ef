"""Who counts in a forecast, from when, and what is refused."""

import random
import tracemalloc
from datetime import date, timedelta
from functools import partial

import pytest

from app.analyses.forecast import ForecastAnalysis
from app.analyses.shared.requests import ForecastRequest
from app.engine import Runner
from app.models.loaded import load_by_id
from tests import samples
from tests.api import codes, ok, problem, warning
from tests.samples import heart, trial

SPAN, HEADER = {"start": "joined", "end": "left"}, ["id", "seats", "fee", "plan", "joined", "left"]
ACCOUNTS = [
    HEADER,
    ["open", 1, 10, "a", "2024-01-01", ""],
    ["left before", 2, "n/a", "a", "2024-01-01", "2024-05-01"],
    ["left on the day", 3, 30, "b", "2024-01-01", "2024-06-30 18:00"],
    ["left later", 4, 40, "", "2024-06-01", "2024-07-30"],
    ["joined later", 5, 50, "b", "2024-07-01", "2024-12-31"],
    ["no end yet", 6, 60, "b", "2024-06-30", "9999-12-31"],
]


@pytest.fixture(scope="module")
def churn(api):
    rng, rows = random.Random(0), [HEADER]
    for k in range(600):
        joined, seats = date(2024, 6, 30) - timedelta(rng.randrange(500)), rng.randint(1, 6)
        left = joined + timedelta(1 + int(rng.expovariate(0.006 / seats)))
        rows.append([k, seats, 1, "a", str(joined), str(left) if left <= date(2024, 6, 30) else ""])
    roles = {"time": SPAN | {"cutoff": "2024-06-30"}, "event": None, "id_column": "id"}
    return api.train(rows, features=["seats"], **roles)


def try_forecast(api, model, table, **body):
    return api.try_analyse(
        model, "forecast", dataset_id=api.upload(table)["id"], **{"times": [90]} | body
    )


def forecast(api, model, table, **body):
    job = ok(try_forecast(api, model, table, **body), 202)
    assert job["status"] == "succeeded", job
    return job["result"]


def chances(api, model, rows, **options):
    """Of the event within 90, for rows that hold their elapsed time as `e`."""
    found = api.curves(model, rows, **{"times": [90], "elapsed_column": "e"} | options)
    return [1 - each["survival"][0] for each in found]


def test_as_of_counts_those_who_were_open_on_that_day(api, churn):
    asked = {"as_of": "2024-06-30", "value_column": "fee", "by": "plan", "discount_rate": 0.01}
    found = forecast(api, churn, ACCOUNTS, times=[90, 29, 30, 300], **asked)
    rows = [{"seats": 1, "e": 181}, {"seats": 4, "e": 29}, {"seats": 6, "e": 0}]
    own = chances(api, churn, rows)
    lives = api.curves(
        churn, rows, times=[1], elapsed_column="e", outputs=["rmst"], horizon=90, discount_rate=0.01
    )
    assert (found["n_rows"], found["n_left_out"], found["observed"]) == (3, 3, [1, 0, 1, None])
    assert found["expected"][0] == pytest.approx(sum(own))
    assert found["value_lost"][0] == pytest.approx(10 * own[0] + 40 * own[1] + 60 * own[2])
    retained = sum(fee * each["rmst"] for fee, each in zip((10, 40, 60), lives, strict=True))
    assert found["value_retained"][0] == pytest.approx(retained)
    parts = {each["label"]: each["expected"][0] for each in found["subgroups"]}
    assert parts == pytest.approx({"a": own[0], None: own[1], "b": own[2]})


def test_without_as_of_the_models_cutoff_applies_and_says_so(api, churn):
    found = forecast(api, churn, ACCOUNTS)
    assert found["expected"] == forecast(api, churn, ACCOUNTS, as_of="2024-06-30")["expected"]
    assert (found["as_of"], codes(found)) == ("2024-06-30", ["earlier_cutoff"])
    later = forecast(api, churn, ACCOUNTS, time=SPAN | {"cutoff": "2024-08-31"})
    assert (later["n_rows"], codes(later)) == (3, [])


def test_a_backtest_within_the_training_period_warns(api, churn):
    assert "training_rows_reused" in codes(forecast(api, churn, ACCOUNTS, as_of="2024-03-01"))


def test_start_dates_alone_need_as_of(api, churn):
    table = [row[:-1] for row in ACCOUNTS[:2]]
    new, open_then = forecast(api, churn, table), forecast(api, churn, table, as_of="2024-06-30")
    assert warning(new, "counted_from_start")["column"] == "joined"
    expected = chances(api, churn, [{"seats": 1, "e": 0}, {"seats": 1, "e": 181}])
    assert new["expected"] + open_then["expected"] == pytest.approx(expected)


def test_a_customer_who_came_back_counts_once_from_the_return(api, churn):
    table = [
        HEADER,
        ["x", 2, 1, "a", "2024-06-01", ""],
        ["x", 1, 1, "a", "2023-01-01", "2024-01-01"],
    ]
    found = forecast(api, churn, table)
    assert found["expected"] == pytest.approx(chances(api, churn, [{"seats": 2, "e": 29}]))
    assert warning(found, "repeated_ids")["lines"] == [3]


@pytest.mark.parametrize(
    ("name", "cell", "code", "options"),
    [
        ("joined", "last spring", "invalid_time", {}),
        ("joined", "", "invalid_time", {}),
        ("left", "2020-01-01", "invalid_time", {}),
        ("fee", "", "invalid_value", {"value_column": "fee"}),
        ("fee", "free", "invalid_value", {"value_column": "fee"}),
        ("fee", "-3", "invalid_time", {"elapsed_column": "fee"}),
        ("fee", "", "invalid_elapsed", {"elapsed_column": "fee"}),
        ("seats", "many", "not_a_number", {}),
    ],
)
def test_a_bad_cell_is_refused_with_its_column_and_line(api, churn, name, cell, code, options):
    table = samples.with_cell(ACCOUNTS, 2, name, cell)
    (fault,) = problem(try_forecast(api, churn, table, **options), code)["errors"]
    assert (fault["column"], fault["line"]) == (name, 2)


def test_what_cannot_be_forecast_is_refused(api, churn, pbc):
    problem(try_forecast(api, churn, ACCOUNTS, as_of="2020-01-01"), "no_rows_at_risk")
    problem(try_forecast(api, churn, ACCOUNTS, by="region"), "unknown_column")
    problem(
        try_forecast(api, churn, ACCOUNTS, as_of="2024-06-30", elapsed_column="fee"),
        "invalid_request",
    )
    problem(try_forecast(api, pbc, samples.table("pbc"), as_of="2024-06-30"), "invalid_request")
    problem(try_forecast(api, pbc, ACCOUNTS), "missing_feature")


def test_rows_count_from_the_end_of_their_follow_up_and_by_their_counts(api):
    table = samples.recoded(trial(n=[1, 2]), "event", {"1": "dead", "0": "alive"}.get)
    model = api.train(table, event_values=["dead"], count_column="n")
    header, rows = (
        ["time", "event", "age", "arm", "n"],
        [[50, "alive", 60, "drug", 7], [9, "dead", 70, "drug", 3]],
    )
    found = forecast(api, model, [header, *rows])
    (chance,) = chances(api, model, [{"age": 60, "arm": "drug", "e": 50}])
    assert (found["n_rows"], found["expected"]) == (7, pytest.approx([7 * chance]))
    assert forecast(api, model, [header, rows[0]])["expected"] == found["expected"]
    rows[1][1] = "deceased"
    assert "unseen_event_value" in codes(forecast(api, model, [header, *rows]))
    assert forecast(api, model, [header, *rows], event_values=["deceased"])["n_rows"] == 7
    rows[1][1] = "Dead"
    problem(try_forecast(api, model, [header, *rows]), "event_values_needed")


def test_a_subject_with_spells_counts_from_its_latest(api):
    header, *rows = table = heart()
    model = api.train(table, time="stop", entry="start", id_column="id")
    latest = {
        row["id"]: row | {"e": row["stop"]}
        for row in (dict(zip(header, k, strict=True)) for k in rows)
    }
    alive = [row for row in latest.values() if row["event"] == "0"]
    found = forecast(api, model, [header, *rows[::-1]], extrapolate=True)
    assert found["n_rows"] == len(alive) == 28
    assert found["expected"] == pytest.approx([sum(chances(api, model, alive, extrapolate=True))])
    level = forecast(api, model, table)
    assert (
        warning(level, "beyond_follow_up")["count"]
        == sum(float(k["stop"]) > 1710 for k in alive)
        > 0
    )


@pytest.fixture(scope="module")
def models(api, churn):
    """One for each way to write the same outcome."""
    header, rows = ["id", "seats", "joined", "left", "seen", "status", "days"], []
    for k in range(60):
        day = f"2024-03-{k % 28 + 1:02}"
        rows.append([k, k % 5, "2024-01-01", day * (k % 2), day, k % 2, 60 + k % 28])
    train = partial(api.train, api.upload([header, *rows]), features=["seats"], id_column="id")
    return {
        "cutoff": churn,
        "status": train(time={"start": "joined", "end": "seen"}, event="status"),
        "fallback": train(time=SPAN, fallback_time="seen", event=None),
        "days": train(time="days", event="status"),
    }


DAY = {"as_of": "2024-06-30"}
PARTLY = [
    (
        "fallback",
        "joined,left,seen|2024-01-01,,2024-02-01|2024-01-01,,2024-12-31",
        DAY,
        1,
        ["not_known_open"],
    ),
    ("fallback", "joined,left,seen|2024-01-01,9999-12-31,2024-02-01", {}, 1, []),
    ("status", "joined,seen|2024-06-01,2024-06-30", DAY, 1, ["outcome_incomplete"]),
    ("status", "joined,seen|2024-06-01,2024-06-30", DAY | {"event": ""}, 1, []),
    ("cutoff", "left,e|2024-01-01,5|,5", {"elapsed_column": "e"}, 1, []),
    ("cutoff", "joined,ended|2024-06-01,2024-06-09", DAY, 1, ["outcome_incomplete"]),
    (
        "cutoff",
        "joined,left,e|2024-01-01,2024-08-01,5|2024-08-01,,5|2024-09-01,,5",
        {"elapsed_column": "e"},
        2,
        [],
    ),
    ("cutoff", "e|5", {"time": "e"}, 1, []),
    ("days", "status,tenure|1,5|0,5", {}, 1, ["counted_from_start"]),
    ("days", "days,status|5,|5,1", {}, 1, ["blank_event"]),
    ("days", "days,status|5,gone", {"event_values": ["left"]}, 1, ["unused_event_value"]),
]


@pytest.mark.parametrize(("name", "text", "options", "count", "warnings"), PARTLY)
def test_a_part_of_the_outcome_is_used_and_any_doubt_is_named(
    api, models, name, text, options, count, warnings
):
    header, *rows = (line.split(",") for line in text.split("|"))
    table = [[*header, "seats"], *([*row, 2] for row in rows)]
    found = forecast(api, models[name], table, **options, extrapolate=True)
    assert (found["n_rows"], [k for k in codes(found) if k != "extrapolated"]) == (count, warnings)


def test_the_latest_row_is_that_with_the_longest_elapsed_time(api, churn):
    found = forecast(
        api, churn, [["id", "seats", "e"], ["x", 1, 200], ["x", 6, 10]], elapsed_column="e"
    )
    assert found["expected"] == pytest.approx(chances(api, churn, [{"seats": 1, "e": 200}]))


def test_a_notice_for_a_far_day_is_no_observation(api, churn):
    rows = [[k, 2, 1, "a", f"2024-06-{k:02}", ""] for k in range(1, 31)]
    table = samples.with_cell([HEADER, *rows], 2, "left", "2025-06-30")
    assert forecast(api, churn, table, **DAY)["observed"] is None
    known = {"time": SPAN | {"cutoff": "2024-12-31"}, "times": [90, 400]}
    assert forecast(api, churn, table, **DAY, **known)["observed"] == [0, None]


def test_the_job_has_a_plot(api, churn):
    job = ok(try_forecast(api, churn, ACCOUNTS, value_column="fee", by="plan"), 202)
    picture = api.get(f"/v1/jobs/{job['id']}/plot").text
    assert all(each in picture for each in ("3 subjects", "Observed", "(no label)", "Value lost"))


def test_the_plot_writes_millions_in_full(api, churn):
    table = samples.with_cell(ACCOUNTS, 2, "fee", 50_000)
    job = ok(try_forecast(api, churn, table, value_column="fee"), 202)
    assert 2e6 < job["result"]["value_retained"][0] < 5e6
    assert ">2000000<" in api.get(f"/v1/jobs/{job['id']}/plot").text


@pytest.mark.slow
@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
def test_memory_grows_with_neither_the_features_nor_the_times(start):
    """The matrix of the larger population would take 480 bytes a row."""
    api, rng = start(), random.Random(0)
    names = [f"x{k}" for k in range(60)]
    lines = [
        ",".join(str(rng.randrange(9)) for _ in names) + f",{rng.randrange(1, 99)},{k % 2}\n"
        for k in range(500)
    ]
    head, body = ",".join([*names, "time", "event\n"]).encode(), "".join(lines).encode()
    model = load_by_id(api.context, api.train(head + body, params={"n_trees": 2})["id"])

    def peak(copies):
        request = ForecastRequest(
            dataset_id=api.upload(head + body * copies)["id"], times=[1, 5, 9], extrapolate=True
        )
        tracemalloc.start()
        try:
            result = ForecastAnalysis(api.context, model, request).run("", Runner())(None)
            assert result["n_rows"] == 250 * copies
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert (peak(480) - peak(160)) / (500 * 320) < 100
