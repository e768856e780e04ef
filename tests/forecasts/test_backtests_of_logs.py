"""Backtests of recurrent events and of landmarks, against counts from the file itself."""

import random
from datetime import date, timedelta

import numpy as np
import pytest

from tests.api import codes, ok, problem
from tests.outcomes.test_logs import DATED, case, try_preview

DAY, LAST = "2023-06-30", "2024-06-30"
HEADER = ["id", "installed", "since", "date", "what", "duty", "so_far"]
ROLES = {"layout": "recurrent", "id_column": "id", "event": "what", "event_values": ["repair"]}
ROLES |= {"terminal_values": ["scrapped"]}


def repair_log(n_units=150):
    """A repair every 200 days, or every 70 under heavy duty. Scrapping comes after 2,000."""
    rng, last, rows = np.random.default_rng(0), date.fromisoformat(LAST), []
    for unit in range(n_units):
        now = installed = last - timedelta(int(rng.integers(100, 1400)))
        scrapped, heavy = installed + timedelta(int(rng.geometric(1 / 2000))), unit % 2
        for so_far in range(1000):
            repair = now + timedelta(int(rng.geometric(1 / (70 if heavy else 200))))
            end = min(repair, scrapped, last)
            what = "scrapped" if end == scrapped else "repair" if end == repair else "none"
            duty = "heavy" if heavy else "light"
            rows.append([unit, str(installed), str(now), str(end), what, duty, so_far])
            if (now := end) in (scrapped, last):
                break
    return rows


def span(cutoff):
    return {"start": "installed", "end": "date", "cutoff": cutoff}


def counted(rows, what, until):
    in_service = {row[0] for row in rows if row[2] <= DAY < row[3]}
    later = [row for row in rows if row[0] in in_service and DAY < row[3] <= until]
    return len(in_service), sum(row[4] == what for row in later)


@pytest.mark.parametrize("entry", [None, "since"])
def test_a_backtest_of_repairs_counts_every_later_one(api, entry):
    data = api.upload([HEADER, *(rows := repair_log())])
    roles = ROLES | {"features": ["duty"], "entry": entry, "drop_incomplete": True}
    model = api.train(data, time=span(DAY), **roles)
    asked = {"dataset_id": data["id"], "time": span(LAST), "as_of": DAY, "times": [92, 184]}
    n_units, n_repairs = counted(rows, "repair", "2023-12-31")
    found = api.analyse(model, "forecast", extrapolate=True, by="duty", **asked)
    assert (found["n_rows"], found["observed"]) == (
        n_units,
        [counted(rows, "repair", "2023-09-30")[1], n_repairs],
    )
    assert found["lower"][1] < n_repairs < found["upper"][1]
    assert sum(each["observed"][1] for each in found["subgroups"]) == n_repairs
    scrapped = api.analyse(model, "forecast", cause="terminal", **asked)["observed"][1]
    assert scrapped == counted(rows, "scrapped", "2023-12-31")[1]

    job = ok(api.try_analyse(model, "evaluate", bootstrap=100, by="duty", **asked), 202)
    scores = job["result"]
    assert (scores["n_subjects"], scores["n_events"]) == counted(rows, "repair", LAST)
    groups = scores["calibration"][1]["count_groups"]
    assert sum(each["n_rows"] * each["observed"] for each in groups) == pytest.approx(n_repairs)
    assert scores["intervals"]["skill"]["lower"] > 0
    assert "training_rows_reused" not in codes(scores)
    assert "of all times" not in api.get(f"/v1/jobs/{job['id']}/plot").text
    assert "had their next event sooner" in api.get(f"/v1/jobs/{job['id']}/report").text

    job = ok(api.try_analyse(model, "evaluate", cause="terminal", **asked), 202)
    assert (job["result"]["recurrent"], job["result"]["brier"][1] > 0) == (False, True)
    assert "Brier score" in api.get(f"/v1/jobs/{job['id']}/report").text

    whole = api.train(data, time=span(LAST), **roles)
    for route in ("forecast", "evaluate"):
        assert "training_rows_reused" in codes(api.analyse(whole, route, **asked))


def test_a_slip_in_an_event_value_is_sent_to_roles_that_repairs_take(api):
    rows = repair_log(30)
    rows[0][4] = "REPAIR"
    refused = problem(
        try_preview(api, [HEADER, *rows], time=span(LAST), **ROLES), "ambiguous_event"
    )
    assert "Add it to `event_values` or `terminal_values`" in refused["detail"]


def test_a_backtest_of_repairs_knows_only_the_features_of_its_day(api):
    """With or without the start of each spell, and in any order of the rows."""
    rows, answers = repair_log(60), []
    for entry, order in (("since", rows), (None, random.Random(0).sample(rows, len(rows)))):
        data = api.upload([HEADER, *order])
        roles = ROLES | {"features": ["so_far"], "entry": entry, "drop_incomplete": True}
        model = api.train(data, time=span(DAY), params={"seed": 0}, **roles)
        asked = {"dataset_id": data["id"], "time": span(LAST), "as_of": DAY, "times": [92]}
        forecast, scores = (api.analyse(model, k, **asked) for k in ("forecast", "evaluate"))
        answers.append([*forecast["expected"], scores["skill"]])
    assert answers[1] == pytest.approx(answers[0])


@pytest.mark.parametrize("layout", ["recurrent", "rows"])
def test_a_backtest_begins_at_the_end_of_its_day_where_events_have_times_of_day(api, layout):
    """Units begin in one week, and have an event every five days."""
    rng, first, rows = np.random.default_rng(0), np.datetime64("2023-06-20T00:00:00"), []
    for unit in range(300 if layout == "recurrent" else 1500):
        start = first + rng.integers(7 * 86400)
        ends = start + rng.exponential(5 * 86400, 30).astype(int).cumsum()
        ends = ends[ends < np.datetime64("2023-07-20")] if layout == "recurrent" else ends[:1]
        rows += [[unit, str(start), str(end), 1, unit % 2] for end in ends]
        rows += [[unit, str(start), "", 0, unit % 2]] * (layout == "recurrent")
    data = api.upload([["id", "installed", "date", "event", "x"], *rows])
    roles = {"layout": layout, "id_column": "id", "time": span("2023-07-19")}
    asked = {"dataset_id": data["id"], "time": roles["time"], "as_of": DAY, "times": [1, 3]}
    found = api.analyse(api.train(data, **roles), "evaluate", **asked)
    in_service = {row[0] for row in rows if not row[2] or row[2] > f"{DAY}T24"}
    assert found["n_subjects"] == len(in_service)
    assert found["observed_expected"] == pytest.approx([1, 1], abs=0.2)


def test_a_backtest_of_landmarks_scores_each_subjects_latest_reading(api):
    _, *rows = table = case("dated_log")
    data, day = api.upload(table), "2020-01-20"
    cut = {"start": "date", "end": "date", "cutoff": day}
    roles = DATED | {"layout": "landmarks", "time": cut, "drop_incomplete": True}
    model = api.train(data, **roles)
    asked = {"dataset_id": data["id"], "time": cut | {"cutoff": "2021-01-01"}, "times": [3]}
    found = api.analyse(model, "evaluate", as_of=day, censoring="marginal", **asked)
    ends = {row[0]: row for row in rows}
    is_open = [row for row in rows if row[1] == day < ends[row[0]][1]]
    assert (found["n_rows"], found["n_subjects"], found["n_events"]) == (
        len(is_open),
        len(is_open),
        sum(ends[row[0]][4] == "1" for row in is_open),
    )
    assert "training_rows_reused" not in codes(found)
    ages = [sum(k[0] == row[0] and k[1] <= day for k in rows) for row in is_open]
    readings = [
        {"load": row[2], "temp": row[3], "days_since_start": age}
        for row, age in zip(is_open, ages, strict=True)
    ]
    mean = np.mean([each["survival"] for each in api.curves(model, readings, times=[3])])
    groups = found["calibration"][0]["groups"]
    assert sum(k["n_rows"] * k["predicted"] for k in groups) / len(is_open) == pytest.approx(mean)
