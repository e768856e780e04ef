"""Interval censoring and recurrent events through the service, and dates that were misread."""

import numpy as np
import pytest

from benchmarks import follow_up
from tests import samples
from tests.api import codes, ok, problem, warning
from tests.exports import scored
from tests.outcomes.test_logs import at, case, preview, table_of, try_preview

FOUND = {"time": "first_bad", "event": "failed"}
REPAIRS = {"time": "stop", "entry": "start", "event": "repair", "id_column": "id"}
RECURRENT = REPAIRS | {"layout": "recurrent"}


def test_inspections_are_recognised_whatever_else_is_tried(api):
    refusal = problem(try_preview(api, case("inspections"), **FOUND), "missing_outcome")
    assert (refusal["errors"][0]["field"], "'last_ok'" in refusal["detail"]) == ("time_lower", True)
    found = preview(api, case("inspections"), fallback_time="last_ok", **FOUND)
    assert warning(found, "looks_interval_censored")["column"] == "last_ok"


def test_schedules_that_differ_are_recognised_and_renewals_are_not(api):
    study = follow_up.inspections(600, np.random.default_rng(0))
    data = follow_up.as_inspected(study, np.where(study.columns["remote"], 6.0, 1.0))
    table = [
        ["remote", "time", "event"],
        *zip(data.x[:, 3], data.time, data.event * 1, strict=True),
    ]
    assert (
        warning(preview(api, table, time="time", event="event"), "looks_interval_censored")[
            "column"
        ]
        == "remote"
    )
    table[1:] = [[k, t if e else 1 + n % 24, e] for n, (k, t, e) in enumerate(table[1:])]
    assert preview(api, table, time="time", event="event")["warnings"] == []


@pytest.mark.parametrize("event", ["failed", None])
def test_inspections_give_the_curve_of_a_weibull_fit(api, event):
    roles = {"time": "first_bad", "time_lower": "last_ok", "event": event}
    model = api.train(
        case("inspections"), features=["coated"], params={"max_depth": 0, "n_trees": 200}, **roles
    )
    (curves,) = api.curves(model, [{"coated": 1}], times=[11])
    assert (curves["median"], curves["survival"][0]) == (
        pytest.approx(16.5, abs=1.5),
        pytest.approx(0.68, abs=0.04),
    )
    found = preview(api, case("inspections"), by="coated", **roles)
    assert (found["median"], found["lower"], found["log_rank"]["df"]) == (
        pytest.approx(16.5, abs=1.5),
        [],
        1,
    )


def test_every_analysis_takes_intervals_or_says_why_not(api):
    data = api.upload(case("inspections"))
    model = api.train(
        data,
        time_lower="last_ok",
        params={"blend": "cox", "calibrate": True, "intervals": True},
        **FOUND,
    )
    job = ok(
        api.try_analyse(
            model, "evaluate", times=[11, 24], baseline="cox", bootstrap=20, by="coated"
        ),
        202,
    )
    result = job["result"]
    assert (result["brier"][0], result["brier"][1] > 0, result["log_likelihood"] < 0) == (
        None,
        True,
        True,
    )
    assert "between_inspections" in codes(result)
    for part in ("plot", "report"):
        assert api.get(f"/v1/jobs/{job['id']}/{part}").status_code == 200
    assert (
        "Turnbull"
        in api.post(
            f"/v1/datasets/{data['id']}/outcome/plot", json=FOUND | {"time_lower": "last_ok"}
        ).text
    )
    assert api.analyse(model, "sweep", grid={"min_rows": [5]})["best"]
    assert api.analyse(model, "recalibrate", name="again", dataset_id=data["id"])["model"][
        "recalibrations"
    ]
    n_open = sum(row[3] == "0" for row in case("inspections"))
    assert (
        api.analyse(model, "forecast", dataset_id=data["id"], times=[6], extrapolate=True)["n_rows"]
        == n_open
    )
    assert api.analyse(model, "vimp", metric="skill", time=24)["skill"] > 0
    failed = ok(api.try_analyse(model, "vimp", metric="skill", time=11), 202)
    assert "Ask for 12, 24, 36" in failed["error"]["detail"]
    for route, body in (
        ("reweight", {"name": "x", "dataset_id": data["id"]}),
        ("evaluate", {"window": 3}),
    ):
        problem(api.try_analyse(model, route, **body), "invalid_request")


def test_bounds_may_be_dates_blank_or_equal(api):
    text = "made,ok,bad|2024-01-01,,2024-01-11|2024-01-01,2024-01-21,2024-01-21|"
    text += "2024-01-01,2024-01-31,|2024-01-01,2024-01-31,2024-02-10"
    roles = {"time": {"start": "made", "end": "bad"}, "time_lower": "ok"}
    found = preview(api, table_of(text), **roles)
    assert [at(found, time) for time in (10, 20, 30, 40)] == pytest.approx(
        [0.75, 0.5, 0.5, 0], abs=1e-4
    )
    late = samples.with_cell(table_of(text), 3, "ok", "2024-03-01")
    assert problem(try_preview(api, late, **roles), "invalid_time")["errors"][0]["line"] == 3


def test_repairs_are_recognised_and_counted(api):
    assert (
        "`layout` 'recurrent'"
        in problem(try_preview(api, case("repairs"), **REPAIRS), "spell_after_event")["detail"]
    )
    grouped = REPAIRS | {"id_column": None, "group_column": "id"}
    assert codes(preview(api, case("repairs"), **grouped)) == ["looks_recurrent"]
    for roles in (RECURRENT, RECURRENT | {"entry": None}):
        found = preview(api, case("repairs"), **roles)
        assert [at(found, time, "expected_events") for time in (12, 24)] == pytest.approx(
            [1.64, 3.28], abs=0.005
        )
        assert (found["survival"], found["median"]) == ([], None)


def test_a_list_of_events_alone_is_warned_of(api):
    events = [row for row in case("repairs") if row[3] != "0"]
    assert "ends_at_events" in codes(preview(api, events, **RECURRENT))


def test_a_feature_that_changes_after_events_is_warned_of(api):
    header, *rows = case("repairs")
    so_far = [[*row, sum(k[0] == row[0] for k in rows[:n])] for n, row in enumerate(rows)]
    assert (
        warning(api.train([[*header, "n"], *so_far], **RECURRENT), "changes_after_events")["column"]
        == "n"
    )
    assert "changes_after_events" not in codes(api.train([header, *rows], **RECURRENT))


@pytest.fixture(scope="module", params=[0, 0.05], ids=["repairs", "with scrapping"])
def fleet(api, request):
    data = follow_up.repairs(150, np.random.default_rng(0), request.param)
    kinds = np.array(["none", "repair", "scrapped"])[
        data.event * 1 if data.cause is None else data.cause
    ]
    rows = zip(data.subject, data.entry, data.time, kinds, *data.x.T[:2], strict=True)
    dataset = api.upload([["id", "start", "stop", "repair", "x0", "x1"], *rows])
    roles = RECURRENT | {
        "event_values": ["repair"],
        "terminal_values": ["scrapped"] if request.param else None,
    }
    n_working = 150 - int((kinds == "scrapped").sum())
    return (
        dataset,
        api.train(dataset, params={"blend": "cox", "calibrate": True, "intervals": True}, **roles),
        n_working,
    )


def test_counts_come_from_every_route_and_survival_from_none(api, fleet):
    (_, model, _), row = fleet, {"x0": 1, "x1": 0}
    url = f"/v1/models/{model['id']}"
    (found,) = api.curves(model, [row], times=[12])
    assert set(found) == {"id", "risk", "expected_events"}
    assert found["expected_events"][0] > 1.5
    (line,) = scored(api.predict_file(model, [list(row), list(row.values())], times=[12]))
    explained = ok(api.post(f"{url}/explain", json={"rows": [row], "time": 12}))
    inputs = [
        {"name": k, "shape": [1], "datatype": "FP64", "data": [v]}
        for k, v in (row | {"times": 12}).items()
    ]
    tensors = ok(api.post(f"/v2/models/{model['name']}/infer", json={"inputs": inputs}))["outputs"]
    for other in (
        float(line["expected_events_12"]),
        explained["explanations"][0]["value"],
        tensors[-1]["data"][0],
    ):
        assert [other] == found["expected_events"]
    imported = api.post(
        "/v1/models/import", files={"file": api.get(f"{url}/export").content}, data={"name": "copy"}
    )
    assert api.curves(ok(imported, 201), [row], times=[12]) == [found]
    assert "Expected events" in api.post(f"{url}/predict/plot", json={"rows": [row]}).text
    assert (
        "Expected events" in api.post(f"{url}/explain/plot", json={"rows": [row], "time": 12}).text
    )
    problem(api.try_predict(model, [row], outputs=["survival"]), "invalid_output")


def test_limits_of_counts_come_from_every_route_and_are_null_where_there_is_none(api, fleet):
    (_, model, _), row, asked = fleet, {"x0": 1, "x1": 0}, {"times": [12, 99], "level": 0.9}
    url, names = f"/v1/models/{model['id']}", ["expected_events_lower", "expected_events_upper"]
    (found,) = api.curves(model, [row], **asked)
    assert set(found) == {"id", "risk", "expected_events", *names}
    lower, upper = map(found.get, names)
    assert (lower[0] < found["expected_events"][0] < upper[0], upper[1]) == (True, None)
    assert api.curves(model, [row], extrapolate=True, **asked)[0][names[1]][1] > upper[0]
    (line,) = scored(api.predict_file(model, [list(row), list(row.values())], **asked))
    assert (float(line[f"{names[0]}_12"]), line[f"{names[1]}_99"]) == (lower[0], "")
    assert float(scored(api.get(f"{url}/out-of-bag", params=asked))[0][f"{names[1]}_12"]) > 0
    subjects = [{"spells": [{"start": 0, "row": row}]}]
    history = ok(api.post(f"{url}/predict-history", json={"subjects": subjects} | asked))
    assert history["predictions"][0][names[0]] == pytest.approx(lower)
    inputs = [
        {"name": k, "shape": [len(v)], "datatype": "FP64", "data": v}
        for k, v in {"x0": [1], "x1": [0], "times": asked["times"]}.items()
    ]
    body = {"inputs": inputs, "parameters": {"level": 0.9, "null_as": -1}}
    tensors = ok(api.post(f"/v2/models/{model['name']}/infer", json=body))["outputs"]
    limits = {each["name"]: each["data"] for each in tensors[4:]}
    assert limits == dict(zip(names, (lower, [upper[0], -1]), strict=True))
    file = {"file": api.get(f"{url}/export").content}
    imported = ok(api.post("/v1/models/import", files=file, data={"name": "limited"}), 201)
    assert api.curves(imported, [row], **asked) == [found]
    assert "opacity: 0.15" in api.post(f"{url}/predict/plot", json={"rows": [row]} | asked).text
    job = ok(
        api.try_analyse(model, "partial-dependence", feature="x0", values=[0, 1], **asked), 202
    )
    lower, count, upper = (job["result"][k][0] for k in (names[0], "expected_events", names[1]))
    assert (lower[0] < count[0] < upper[0], upper[1]) == (True, None)
    assert "opacity: 0.15" in api.get(f"/v1/jobs/{job['id']}/plot").text


def test_analyses_of_counts(api, fleet):
    dataset, model, n_working = fleet
    job = ok(api.try_analyse(model, "evaluate", times=[6, 12], baseline="cox", bootstrap=20), 202)
    result = job["result"]
    assert (result["brier"], result["skill"] > 0.1, result["n_subjects"]) == (
        [None, None],
        True,
        150,
    )
    assert "Observed over expected" in api.get(f"/v1/jobs/{job['id']}/plot").text
    assert api.analyse(model, "evaluate", dataset_id=dataset["id"])["skill"] > 0.1
    job = ok(
        api.try_analyse(model, "partial-dependence", feature="x0", values=[-1, 1], times=[12]), 202
    )
    assert (job["result"]["survival"], np.diff(job["result"]["expected_events"], axis=0) > 1) == (
        [],
        True,
    )
    assert "expected events" in api.get(f"/v1/jobs/{job['id']}/plot").text
    for metric in ("error", "skill"):
        assert api.analyse(model, "vimp", metric=metric)["variables"][0]["name"] == "x0"
    assert api.analyse(model, "sweep", grid={"min_rows": [20]}, metric="skill")["best"]
    found = api.analyse(model, "forecast", dataset_id=dataset["id"], times=[12], extrapolate=True)
    assert found["lower"][0] > found["n_rows"] / 2 == n_working / 2


def test_all_events_needs_no_event_column_and_is_never_inherited(api):
    data = api.upload(case("all_failed"))
    assert (
        "`all_events`"
        in problem(api.try_train(data, time="cycles", event=None), "invalid_request")["detail"]
    )
    found = preview(api, case("all_failed"), time="cycles", all_events=True)
    assert (found["n_events"], at(found, 100)) == (30, pytest.approx(0.5))
    model = api.train(data, time="cycles", event=None, all_events=True)
    problem(api.try_analyse(model, "evaluate", dataset_id=data["id"]), "invalid_request")
    assert api.analyse(model, "evaluate", dataset_id=data["id"], all_events=True)["n_events"] == 30


def test_two_digit_birth_years(api):
    span = {"start": "born", "end": "left", "cutoff": "2019-12-31"}
    (fault, *_) = (
        refusal := problem(
            try_preview(api, case("two_digit_birth"), time=span, entry="hired"), "invalid_time"
        )
    )["errors"]
    assert (
        fault["column"],
        "two_digit_years_from" in refusal["detail"],
        "drop" in refusal["detail"],
    ) == ("born", True, False)
    found = preview(
        api, case("two_digit_birth"), time=span | {"two_digit_years_from": 1930}, entry="hired"
    )
    assert (found["n_rows"], found["n_events"], at(found, 18262)) == (
        60,
        39,
        pytest.approx(0.106, abs=0.0005),
    )


def test_dates_that_are_all_shifted_into_the_future_are_ordinary(api):
    found = preview(
        api, case("shifted_dates"), time={"start": "admitted", "end": "left"}, event="died"
    )
    assert ("future_end" in codes(found), at(found, 10)) == (
        False,
        pytest.approx(0.890, abs=0.0005),
    )


@pytest.mark.parametrize(
    ("start", "end"), [("Sep-2015", "Nov 2015"), ("2015-09", "2015-11"), ("09/2015", "2015M11")]
)
def test_a_month_is_its_first_day(api, start, end):
    assert (
        preview(api, [["a", "b"], [start, end]], time={"start": "a", "end": "b"}, all_events=True)[
            "median"
        ]
        == 61
    )


def test_a_cutoff_is_a_day_in_the_columns_own_zone(api):
    ends = ["2025-01-01 00:00:00+01:00", "2024-12-31 23:30:00-05:00"]
    table = [["a", "b"], *(["2024-12-01 00:00:00+01:00", end] for end in ends)]
    found = preview(api, table, time={"start": "a", "end": "b", "cutoff": "2024-12-31"})
    assert (found["n_events"], found["times"][-1]) == (1, pytest.approx(31 + 5.5 / 24))


def test_dates_as_numbers_are_warned_of(api):
    table = [["t", "e"], *([20230100 + 100 * (k % 12) + 1 + k % 28, k % 2] for k in range(40))]
    assert (
        "'%Y%m%d'"
        in warning(preview(api, table, time="t", event="e"), "looks_like_dates")["message"]
    )


def test_spells_that_touch_up_to_rounding_are_accepted(api):
    table = [
        ["id", "a", "b", "e"],
        ["x", 0, 0.1 + 0.2, 0],
        ["x", 0.3, 1, 1],
        ["y", 0, 0.1 + 0.2, 1],
    ]
    assert preview(api, table, time="b", entry="a", event="e", id_column="id")["survival"] == [
        1,
        0.5,
        0,
    ]


def test_the_order_of_day_and_month_is_remembered(api):
    table = [
        ["a", "b", "x"],
        *([f"{k:02}/01/2024", f"{k:02}/0{2 + k % 5}/2024", k] for k in range(1, 29)),
    ]
    model = api.train(table, time={"start": "a", "end": "b", "cutoff": "2024-12-31"}, event=None)
    one, other = api.curves(
        model,
        [{"x": 3, "a": k} for k in ("03/04/2024", "2024-04-03")],
        as_of="2024-05-01",
        times=[30],
    )
    assert one == other


def test_unique_ids_end_the_doubt_about_another_column(api):
    assert "repeated_subjects" not in codes(
        api.train(case("category_id"), time="years", event="quit", id_column="EmpID")
    )
