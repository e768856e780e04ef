"""Logs with a row for each subject and period, through the service."""

import random
from datetime import date

import numpy as np
import pytest

from app.models.loaded import load_by_id
from app.models.origin.in_use import ModelInUse
from app.outcomes.layouts import spells
from benchmarks.follow_up import wear_log
from tests import samples
from tests.api import codes, ok, problem, records, warning
from tests.exports import scored
from tests.samples import ROOT

PUMPS = {"time": "month", "event": "failed", "id_column": "pump_id"}
PERIODS, DATED = PUMPS | {"layout": "periods"}, PUMPS | {"layout": "periods", "time": "date"}
SMALL = {"time": "t", "event": "e", "id_column": "id", "layout": "periods"}


def case(name):
    return [
        line.split(",") for line in (ROOT / f"tests/data/logs/{name}.csv").read_text().splitlines()
    ]


def table_of(text):
    return [line.split(",") for line in text.split("|")]


def try_preview(api, table, **roles):
    return api.post(f"/v1/datasets/{api.upload(table)['id']}/outcome", json=roles)


def preview(api, table, **roles):
    return ok(try_preview(api, table, **roles))


def at(found, time, curve="survival"):
    return found[curve][np.searchsorted(found["times"], time, "right") - 1]


@pytest.mark.parametrize(("name", "roles"), [("period_log", PERIODS), ("dated_log", DATED)])
def test_a_log_gives_its_subjects_curve(api, name, roles):
    found = preview(api, case(name), **roles)
    assert (found["n_subjects"], found["n_events"], found["median"], found["warnings"]) == (
        40,
        35,
        10,
        [],
    )
    assert at(found, 10) == pytest.approx(0.488, abs=0.0005)
    assert [each["count"] for each in found["events"] + found["censored"]] == [35, 5]


@pytest.mark.parametrize(
    "roles",
    [PUMPS, PUMPS | {"id_column": None}, PUMPS | {"id_column": None, "group_column": "pump_id"}],
)
def test_a_log_without_a_layout_is_recognised(api, roles):
    model = api.train(case("period_log"), features=["load", "temp"], **roles)
    assert "`layout` 'periods'" in warning(model, "looks_like_periods")["message"]
    assert "repeated_subjects" not in codes(model)


def test_clusters_are_no_log(api):
    rng = random.Random(0)
    litters = [
        ["id", "t", "e"],
        *([k // 4, rng.randint(1, 900), int(rng.random() < 0.3)] for k in range(400)),
    ]
    assert preview(api, litters, time="t", event="e", id_column="id")["warnings"] == []


def test_a_start_column_is_recognised_by_its_values(api):
    roles = {"time": "fim", "event": "falha", "id_column": "bomba"}
    model = api.train(case("spells_other_names"), **roles)
    assert warning(model, "looks_like_entry")["column"] == "ini"
    assert "ini" not in [
        each["column"] for each in model["warnings"] if each["code"] == "outcome_leak"
    ]
    assert at(preview(api, case("spells_other_names"), entry="ini", **roles), 10) == pytest.approx(
        0.488, abs=0.0005
    )


@pytest.mark.parametrize("layout", ["periods", "landmarks"])
def test_any_ordinary_form_of_a_log_gives_the_same_model(api, layout):
    header, *rows = case("dated_log")
    roles, row = DATED | {"layout": layout}, {"load": 0.6, "temp": 65, "days_since_start": 4}
    expected = api.curves(api.train([header, *rows], **roles), [row])
    random.Random(0).shuffle(rows)
    spelt = [[a, date.fromisoformat(day).strftime("%d.%m.%Y"), *rest] for a, day, *rest in rows]
    assert (
        api.curves(api.train(samples.to_csv([header, *spelt], delimiter=";"), **roles), [row])
        == expected
    )


def spells_of(api, text, **roles):
    """As (entry, time, event, x), in the order in which the engine gets them."""
    model = api.train(table_of(text), **SMALL | roles)
    source = ModelInUse(api.context, load_by_id(api.context, model["id"]))
    data = source.training_rows()
    entry = np.zeros(len(data.x)) if data.entry is None else data.entry
    return np.column_stack((entry, data.time, data.event, data.x)).tolist(), model


def test_gaps_late_starts_and_rows_after_the_event(api):
    text = "id,t,e,x|b,6,0,4|a,1,0,1|a,2,0,2|a,5,1,3|b,7,1,5|b,8,1,6|c,0,0,7|c,1,0,8"
    found, model = spells_of(api, text)
    assert found == [
        [0, 1, 0, 1],
        [1, 4, 0, 2],
        [4, 5, 1, 3],
        [5, 6, 0, 4],
        [6, 7, 1, 5],
        [0, 1, 0, 8],
    ]
    assert warning(model, "rows_after_event")["lines"] == [7]
    assert spells_of(api, text, lag=True)[0] == [
        [1, 2, 0, 1],
        [2, 5, 1, 2],
        [6, 7, 1, 4],
        [0, 1, 0, 7],
    ]


def test_landmarks_run_to_the_end_with_their_own_time_as_a_feature(api):
    text = "id,t,e,x|a,1,0,1|a,2,0,2|a,5,1,3|b,3,0,4|b,4,0,5"
    found, model = spells_of(api, text, layout="landmarks")
    assert found == [[0, 4, 1, 1, 1], [0, 3, 1, 2, 2], [0, 1, 0, 4, 3]]
    assert ([each["name"] for each in model["features"]], model["n_subjects"]) == (["x", "t"], 2)
    every = spells_of(api, text, layout="landmarks", event=None, all_events=True, features=["x"])[0]
    assert [row[2] for row in every] == [1, 1, 1]


def test_a_value_that_the_event_spoils_is_cured_by_lag(api):
    header, *rows = case("period_log")
    table = [header, *([*row[:3], "-99" if row[4] == "1" else row[3], row[4]] for row in rows)]
    assert "`lag`" in warning(api.train(table, **PERIODS), "outcome_leak")["message"]
    assert "outcome_leak" not in codes(api.train(table, lag=True, **PERIODS))


@pytest.mark.parametrize(
    ("text", "subject", "line"),
    [("a,1,0|b,1,0|b,2,0|b,2,1", "b", 5), ("a,1,1|a,2,1|a,3,1|b,1,0|b,2,0", "a", 2)],
    ids=["twice at one time", "the event on every row"],
)
def test_an_unclear_log_is_refused_with_its_subject_and_line(api, text, subject, line):
    refusal = problem(try_preview(api, table_of(f"id,t,e|{text}"), **SMALL), "unclear_log")
    assert (f"subject '{subject}'" in refusal["detail"], refusal["errors"][0]["line"]) == (
        True,
        line,
    )


def test_months_written_as_numbers_need_their_format(api):
    table = table_of("id,t,e|a,202311,0|a,202312,0|a,202401,1|b,202401,0|b,202402,0")
    assert "'%Y%m'" in problem(try_preview(api, table, **SMALL), "unclear_log")["detail"]
    found = preview(api, table, **SMALL | {"time": {"start": "t", "end": "t", "format": "%Y%m"}})
    assert found["median"] == 31 + 30 + 31


@pytest.mark.parametrize(
    "roles",
    [
        {"id_column": None},
        {"entry": "load"},
        {"time_lower": "load"},
        {"layout": "rows", "lag": True},
        {"all_events": True},
        {"terminal_values": [2]},
    ],
    ids=str,
)
def test_roles_that_clash_are_refused(api, roles):
    problem(try_preview(api, case("period_log"), **PERIODS | roles), "invalid_layout")


def wear(units, seed):
    columns = wear_log(units, np.random.default_rng(seed))
    return [list(columns), *zip(*(each.tolist() for each in columns.values()), strict=True)]


WEAR = {"time": "cycle", "event": "failed", "id_column": "unit"}


def test_landmarks_predict_the_remaining_life_of_new_units_better_than_age_alone(api):
    data, new = api.upload(wear(100, 0)), wear(40, 1)
    left, errors = np.array([row[-1] for row in new[1:]]), []
    for features in (["vibration", "voltage"], []):
        model = api.train(data, layout="landmarks", features=features, **WEAR)
        assert "outcome_leak" not in codes(model)
        rows = scored(api.predict_file(model, new, outputs=["rmst"], horizon=200))
        errors.append(np.abs([float(row["rmst"]) for row in rows] - left).mean())
    assert errors[0] < 0.6 * errors[1]
    assert api.analyse(model, "evaluate", dataset_id=api.upload(new)["id"])["harrell_c"] > 0.6


@pytest.mark.parametrize("layout", ["periods", "landmarks"])
def test_thinning_keeps_the_curve(api, monkeypatch, layout):
    table = wear(150, 2)
    whole = preview(api, table, layout=layout, **WEAR)
    monkeypatch.setattr(spells, "MOST_ROWS", 2000)
    thinned = preview(api, table, layout=layout, **WEAR)
    assert (
        warning(thinned, "log_thinned")["count"] == thinned["n_rows"] < 2100 < whole["n_rows"] / 3
    )
    close = 1e-9 if layout == "periods" else 0.025
    assert [at(thinned, t) for t in (20, 50)] == pytest.approx(
        [at(whole, t) for t in (20, 50)], abs=close
    )


def test_a_dated_log_is_predicted_and_forecast_by_its_own_time(api):
    numbered, dated = case("period_log"), case("dated_log")
    numbered[0][1] = "day"  # features are drawn in the order of their names
    for layout, asked in (("periods", ("day", "days_since_start")), ("landmarks", (None, None))):
        answers = []
        for table, roles, elapsed in zip(
            (numbered, dated), (PERIODS | {"time": "day"}, DATED), asked, strict=True
        ):
            model = api.train(data := api.upload(table), **roles | {"layout": layout})
            options = {"times": [3]} | ({"elapsed_column": elapsed} if elapsed else {})
            rows = scored(api.predict_file(model, table, **options))
            held_out = scored(api.get(f"/v1/models/{model['id']}/out-of-bag", params=options))
            found = api.analyse(model, "forecast", dataset_id=data["id"], times=[3])
            assert found["n_rows"] == 5
            answers.append(([row["survival_3"] for row in rows + held_out], found["expected"]))
        assert answers[0] == answers[1]
    problem(api.predict_file(model, dated[:2]), "unclear_log")


def test_a_dated_log_has_backtests(api):
    _, *rows = table = case("dated_log")
    model, day = api.train(data := api.upload(table), **DATED), "2020-01-20"
    refused = api.try_predict(model, [{"date": day, "load": 1, "temp": 60}], as_of=day, times=[5])
    assert "A log's date is no start" in problem(refused, "invalid_request")["detail"]
    ends = {row[0]: row for row in rows}
    begun = {row[0] for row in rows if row[1] <= day}
    is_open = [
        row
        for name, row in ends.items()
        if name in begun and (row[1] > day or (row[1] >= "2020-01-19" and row[4] == "0"))
    ]
    found = api.analyse(model, "forecast", dataset_id=data["id"], as_of=day, times=[5])
    assert (found["n_rows"], found["observed"]) == (
        len(is_open),
        [sum(k[4] == "1" and k[1] <= "2020-01-25" for k in is_open)],
    )


@pytest.mark.parametrize(
    ("params", "close"), [({}, 0), ({"blend": "cox", "calibrate": True}, 1e-9)]
)
def test_the_order_of_the_columns_does_not_change_the_model(api, params, close):
    table = samples.table("pbc")
    one, other = (
        api.train(k, event="death", params=params) for k in (table, [row[::-1] for row in table])
    )
    assert api.trees(one) == api.trees(other)
    ours, theirs = (api.curves(model, records(table), times=[2000]) for model in (one, other))
    assert (
        max(abs(a["survival"][0] - b["survival"][0]) for a, b in zip(ours, theirs, strict=True))
        <= close
    )
