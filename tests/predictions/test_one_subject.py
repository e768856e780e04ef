"""`elapsed_column`, `explain` and `out-of-bag`, through every route."""

import json

import numpy as np
import pytest

from tests import samples
from tests.api import codes, ok, problem, records, warning
from tests.engine import plain
from tests.exports import ROOT_ONLY, scored
from tests.samples import BOTH, heart, recoded, trial, with_cell

PBC = samples.table("pbc")


def header_warnings(response):
    return {"warnings": json.loads(response.headers["RSF-Warnings"])}


def try_explain(api, model, rows, **options):
    return api.post(f"/v1/models/{model['id']}/explain", json={"rows": rows} | options)


def out_of_bag(api, model, **options):
    return api.get(f"/v1/models/{model['id']}/out-of-bag", params=options)


def imported(api, model):
    export = api.get(f"/v1/models/{model['id']}/export").content
    return ok(api.post("/v1/models/import", files={"file": export}, data={"name": "copy"}), 201)


@pytest.fixture(scope="module")
def model(api):
    return api.train(trial(200, who=[f"p{k}" for k in range(200)]), id_column="who")


def test_json_files_and_tensors_give_the_same_conditional_curves(api, model):
    table, options = trial(6, 1, Tenure=[0, 30.5, 200]), {"times": [90], "elapsed_column": "tenure"}
    found = api.curves(model, records(table), **options)
    (both_ends,) = api.curves(model, records(table)[2:3], times=[200, 290])
    assert found[2]["survival"] == pytest.approx(
        [both_ends["survival"][1] / both_ends["survival"][0]]
    )
    assert found[2]["risk"] == pytest.approx(both_ends["chf"][1] - both_ends["chf"][0])
    european = samples.to_csv(
        recoded(table, "Tenure", lambda cell: cell.replace(".", ",")), delimiter=";"
    )
    for file in (table, european):
        in_file = scored(api.predict_file(model, file, **options))
        assert [float(row["survival_90"]) for row in in_file] == [
            row["survival"][0] for row in found
        ]
    cells = {name: [row[name] for row in records(table)] for name in ("age", "arm", "Tenure")}
    inputs = [
        {
            "name": name,
            "shape": [len(data)],
            "datatype": "BYTES" if name == "arm" else "FP64",
            "data": data,
        }
        for name, data in (cells | {"times": [90]}).items()
    ]
    body = {
        "inputs": inputs,
        "outputs": [{"name": "risk"}],
        "parameters": {"elapsed_column": "tenure"},
    }
    (output,) = ok(api.post(f"/v2/models/{model['name']}/infer", json=body))["outputs"]
    assert output["data"] == [row["risk"] for row in found]
    plot = api.post(
        f"/v1/models/{model['id']}/predict/plot", json={"rows": records(table)} | options
    )
    assert b"Time from now" in plot.content


@pytest.mark.parametrize("cell", ["", "NA", "-1", "2024-01-05", "14 months"])
def test_an_elapsed_time_that_cannot_be_used_is_refused_with_its_place(api, model, cell):
    table = with_cell(trial(5, tenure=[7]), 4, "tenure", cell)
    options = {"times": [9], "elapsed_column": "tenure"}
    assert (
        problem(api.predict_file(model, table, **options), "invalid_elapsed")["errors"][0]["line"]
        == 4
    )
    refusal = problem(api.try_predict(model, records(table), **options), "invalid_elapsed")
    assert (refusal["errors"][0]["row"], "unit of 'time'" in refusal["detail"]) == (2, True)


def test_elapsed_needs_times_and_its_column(api, model):
    table = trial(3, tenure=[7])
    problem(api.try_predict(model, records(table), elapsed_column="tenure"), "invalid_request")
    for refusal in (
        api.try_predict(model, records(table), elapsed_column="tenur", times=[1]),
        api.predict_file(model, table, elapsed_column="tenur", times=[1]),
    ):
        assert (refusal.status_code, "Did you mean 'tenure'" in refusal.text) == (422, True)


def test_elapsed_may_be_a_duration_where_the_time_was(api):
    model = api.train(recoded(trial(), "time", "{} days".format))
    plain_days, durations = (trial(3, age_now=[cell]) for cell in (36.5, "36 days 12:00:00"))
    options = {"times": [90], "elapsed_column": "age_now"}
    assert api.curves(model, records(durations), **options) == api.curves(
        model, records(plain_days), **options
    )
    assert scored(api.predict_file(model, durations, **options)) == scored(
        api.predict_file(model, plain_days, **options)
    )


def test_rows_past_the_evidence_are_named_and_those_without_survivors_are_null(api):
    model = api.train(
        [["time", "event", "x"], *([k, 1, 0] for k in range(1, 21))], params=ROOT_ONLY
    )
    table, options = (
        [["x", "age"], [0, 3], [0, 19], [0, 20]],
        {"times": [2], "elapsed_column": "age"},
    )
    found = api.predict(model, records(table), **options)
    assert found["predictions"][2] == {"risk": 1e6} | dict.fromkeys(("median", "survival", "chf"))
    assert (warning(found, "beyond_follow_up")["rows"], warning(found, "no_survivors")["rows"]) == (
        [1, 2],
        [2],
    )
    in_file = scored(api.predict_file(model, table, **options))
    assert [row["warnings"] for row in in_file] == [
        "",
        "beyond_follow_up",
        "beyond_follow_up no_survivors",
    ]
    assert (float(in_file[2]["risk"]), in_file[2]["survival_2"]) == (1e6, "")
    assert api.post(
        f"/v1/models/{model['id']}/predict/plot", json={"rows": records(table)} | options
    ).is_success


def test_an_explanation_sums_to_the_prediction_also_after_an_import(api, model):
    rows = [{"age": 80, "arm": "control", "who": "ann"}, {"age": None, "arm": "other"}]
    found = ok(try_explain(api, model, rows, time=200))
    assert (found["output"], found["features"]) == ("survival", ["age", "arm"])
    assert set(codes(found)) == {"missing_not_in_training", "unseen_label"}
    for own, predicted in zip(
        found["explanations"], api.curves(model, rows, times=[200]), strict=True
    ):
        assert (own["id"], own["value"]) == (predicted["id"], predicted["survival"][0])
        assert found["baseline"] + sum(own["contributions"]) == pytest.approx(own["value"])
    assert found["explanations"][0]["contributions"][0] < -0.1  # old age lowers survival
    assert (
        ok(try_explain(api, imported(api, model), rows, time=200))["explanations"]
        == found["explanations"]
    )
    assert ok(try_explain(api, model, []))["explanations"] == []
    problem(try_explain(api, model, rows, strict=True), "unseen_label")
    problem(try_explain(api, model, rows, cause="death"), "unknown_cause")


def test_with_entry_times_survival_is_explained_too(api):
    model, rows = api.train(heart(True), **BOTH), records(heart(True))[:2]
    assert ok(try_explain(api, model, rows))["output"] == "risk"
    found, served = ok(try_explain(api, model, rows, time=90)), api.curves(model, rows, times=[90])
    for row, curves in zip(found["explanations"], served, strict=True):
        assert [row["value"]] == curves["survival"]
        assert found["baseline"] + sum(row["contributions"]) == pytest.approx(row["value"])


def test_a_limit_bounds_an_explanation_and_says_what_fits(start):
    api = start(max_explained_nodes=1000)
    model = api.train(trial(), params={"max_depth": 1, "n_trees": 100})
    refusal = problem(try_explain(api, model, records(trial(4))), "too_many_rows")
    assert "at most 3 rows" in refusal["detail"]
    ok(try_explain(api, model, records(trial(3))))


@pytest.mark.parametrize("blend", ["none", "cox"])
def test_the_out_of_bag_rows_give_the_models_error(api, blend):
    table = with_cell(PBC, 5, "time", "")
    model = api.train(
        table, event="death", drop_incomplete=True, params={"n_trees": 40, "blend": blend}
    )
    rows = scored(out_of_bag(api, model, times=[1000]))
    lines = [int(row["line"]) for row in rows]
    assert lines == [line for line in range(2, 314) if line != 5]
    data = samples.survival_data([PBC[0], *(PBC[line - 1] for line in lines)], event="death")
    risk = np.array([float(row["risk"]) for row in rows])
    assert 1 - plain.harrell_c(data.time, data.event, risk) == pytest.approx(model["oob_error"])
    assert list(rows[0]) == list(scored(api.predict_file(model, PBC[:2], times=[1000]))[0])


def test_out_of_bag_rows_keep_their_ids_counts_and_elapsed_times(api):
    table = trial(40, who=[f"={k}" for k in range(40)], n=[2, 0, 1, 1], since=[5])
    roles = {"id_column": "who", "count_column": "n", "features": ["age"]}
    model = api.train(table, **roles, params={"n_trees": 2})
    response = out_of_bag(api, model, times=[0], elapsed_column="since")
    rows = scored(response)
    assert [(row["line"], row["id"]) for row in rows[:3]] == [
        ("2", "'=0"),
        ("2", "'=0"),
        ("4", "'=2"),
    ]
    assert {(row["survival_0"], "never_out" in row["warnings"]) for row in rows} == {
        ("1.0", False),
        ("", True),
    }
    assert "rows_never_out_of_bag" in codes(header_warnings(response))
    problem(out_of_bag(api, model, times=[1], elapsed_column="arm"), "invalid_elapsed")
    problem(out_of_bag(api, imported(api, model)), "training_rows_gone", 409)
    problem(out_of_bag(api, api.train(table, params={"sampling": "none"})), "no_out_of_bag_rows")


def test_training_rows_are_recognised_in_any_order_and_among_others(api):
    header, *rows = PBC
    model = api.train([header, *rows[:200]], event="death")
    mixed = [header[::-1], *(row[::-1] for row in rows[:149:-1])]
    response = api.predict_file(model, mixed, times=[100])
    assert warning(header_warnings(response), "training_rows_reused")["count"] == 50
    assert ["reused" in row["warnings"] for row in scored(response)] == [False] * 112 + [True] * 50
    assert "training_rows_reused" in codes(
        api.analyse(model, "evaluate", dataset_id=api.upload(mixed)["id"])
    )
    assert "reused" not in api.predict_file(model, [header, *rows[200:]], times=[100]).text


def test_new_rows_that_match_by_chance_and_the_future_of_censored_rows_get_no_warning(
    api, model, pbc
):
    for seed in range(1, 6):
        assert "reused" not in api.predict_file(model, trial(200, seed), times=[100]).text
    assert "reused" in api.predict_file(model, trial(200), times=[100]).text
    assert "reused" not in api.predict_file(pbc, PBC, times=[100], elapsed_column="time").text
