"""Tails, quantiles, start dates, copied columns and explanations after an elapsed time."""

import csv
import io
import json

import pytest

from tests import samples
from tests.api import codes, ok, problem, records
from tests.samples import ROOT, trial

SPAN, DAY = {"start": "joined", "end": "left", "cutoff": "2024-12-31"}, {"as_of": "2024-12-31"}
ASKED = {"times": [90], "outputs": ["survival"]}


def rows_of(response):
    assert response.status_code == 200, response.text
    return list(csv.DictReader(io.StringIO(response.text)))


@pytest.fixture(scope="module")
def accounts(api):
    return api.train(samples.table("open_accounts"), time=SPAN, event=None)


def test_as_of_is_the_days_since_the_start_in_every_route(api, accounts):
    url, table = f"/v1/models/{accounts['id']}", samples.table("open_accounts")
    (expected,) = api.curves(accounts, [{"seats": 4, "e": 448}], elapsed_column="e", **ASKED)
    for joined in ("2023-10-10", "10 Oct 2023", "10/10/2023"):
        assert api.curves(accounts, [{"seats": 4, "joined": joined}], **DAY, **ASKED) == [expected]
    line_2, *_ = rows_of(api.predict_file(accounts, table, **DAY, **ASKED))
    assert [float(line_2["survival_90"])] == expected["survival"]
    own, *_ = rows_of(api.get(f"{url}/out-of-bag", params=DAY | ASKED | {"keep": "joined"}))
    assert (own["joined"], 0 < float(own["survival_90"]) <= 1) == ("2023-10-10", True)
    inputs = [
        {"name": "seats", "shape": [1], "datatype": "FP64", "data": [4]},
        {"name": "joined", "shape": [1], "datatype": "BYTES", "data": ["2023-10-10"]},
        {"name": "times", "shape": [1], "datatype": "FP64", "data": [90]},
    ]
    body = {"inputs": inputs, "parameters": DAY, "outputs": [{"name": "survival"}]}
    (tensor,) = ok(api.post(f"/v2/models/{accounts['name']}/infer", json=body))["outputs"]
    assert tensor["data"] == expected["survival"]


def test_one_late_date_settles_the_order_of_day_and_month_for_a_whole_file(api, accounts):
    table = [["seats", "joined"], *[[4, "03/04/2024"]] * 70_000]
    refusal = problem(api.predict_file(accounts, table, **DAY, **ASKED), "ambiguous_date")
    assert "70,000 rows" in refusal["detail"]
    first, *_ = rows_of(api.predict_file(accounts, [*table, [4, "25/04/2024"]], **DAY, **ASKED))
    (expected,) = api.curves(accounts, [{"seats": 4, "joined": "2024-04-03"}], **DAY, **ASKED)
    assert [float(first["survival_90"])] == expected["survival"]


@pytest.mark.parametrize("cell", ["", "soon", "2025-01-01", "448"])
def test_a_bad_start_date_is_refused_with_its_column_and_place(api, accounts, cell):
    table = samples.with_cell(samples.table("open_accounts"), 7, "joined", cell)
    (fault,) = problem(api.predict_file(accounts, table, **DAY, **ASKED), "invalid_time")["errors"]
    assert (fault["column"], fault["line"]) == ("joined", 7)
    (fault,) = problem(api.try_predict(accounts, records(table), **DAY, **ASKED), "invalid_time")[
        "errors"
    ]
    assert (fault["column"], fault["row"]) == ("joined", 5)


def test_dates_given_as_an_elapsed_time_are_all_counted_and_as_of_is_advised(api, accounts):
    table = samples.table("open_accounts")
    refusal = problem(
        api.predict_file(accounts, table, elapsed_column="joined", **ASKED), "invalid_elapsed"
    )
    assert all(each in refusal["detail"] for each in (f"in {len(table) - 1} rows", "`as_of`"))


def test_options_that_do_not_go_together_are_refused(api, accounts, pbc):
    for options in (
        DAY,
        DAY | ASKED | {"elapsed_column": "e"},
        {"discount_rate": 0.1},
        {"quantiles": [1]},
    ):
        problem(api.try_predict(accounts, [], **options), "invalid_request")
    assert (
        "needs dates"
        in problem(api.try_predict(pbc, [], **DAY, **ASKED), "invalid_request")["detail"]
    )


def test_ids_and_kept_columns_join_a_file_to_its_source(api):
    model = api.train(trial())
    table = [["age", "arm", "Account", "note", "risk"], [50, "drug", "007", '=1+1, "so"', "low"]]
    (row,) = rows_of(
        api.predict_file(model, table, id_column="account", keep=["note", "risk", "age"], **ASKED)
    )
    assert list(row.items())[:5] == [
        ("line", "2"),
        ("id", "007"),
        ("note", '\'=1+1, "so"'),
        ("source_risk", "low"),
        ("age", "50"),
    ]
    for field in ("keep", "id_column"):
        assert (
            problem(api.predict_file(model, table, **{field: "nope"}), "unknown_column")["errors"][
                0
            ]["field"]
            == field
        )


def test_a_file_marks_the_rows_whose_quantile_is_in_the_tail(api, pbc):
    table, asked = (
        samples.table("pbc")[:21],
        {"quantiles": [0.1, 0.5], "times": [100], "outputs": ["survival"]},
    )
    found, level = (api.predict(pbc, records(table), extrapolate=k, **asked) for k in (True, False))
    (marked,) = [each["rows"] for each in found["warnings"] if each["code"] == "extrapolated"]
    pairs = enumerate(zip(found["predictions"], level["predictions"], strict=True))
    assert [k for k, (one, other) in pairs if one != other] == marked
    assert 0 < len(marked) < 20
    response = api.predict_file(pbc, table, extrapolate=True, **asked)
    rows = rows_of(response)
    assert [float(row["quantiles_0.5"]) for row in rows] == [
        k["quantiles"][1] for k in found["predictions"]
    ]
    assert [k for k, row in enumerate(rows) if "extrapolated" in row["warnings"]] == marked
    assert "extrapolated" in codes({"warnings": json.loads(response.headers["RSF-Warnings"])})


def test_extrapolated_replaces_the_warnings_about_follow_up(api, pbc):
    rows, url = records(samples.table("pbc"))[:1], f"/v1/models/{pbc['id']}"
    asked = {"times": [9000], "extrapolate": True}
    history = {"subjects": [{"spells": [{"start": 0, "row": rows[0]}]}]}
    explained = api.post(f"{url}/explain", json={"rows": rows, "time": 9000, "extrapolate": True})
    for answer in (
        api.predict(pbc, rows, **asked),
        ok(api.post(f"{url}/predict-history", json=history | asked)),
        ok(explained),
    ):
        assert codes(answer) == ["extrapolated"]
    assert (
        "extrapolated"
        in api.post(f"{url}/predict/plot", json={"rows": rows} | asked).headers["RSF-Warnings"]
    )


def test_a_released_model_has_no_tail(api):
    file = next((ROOT / "tests/fixtures/format-2").glob("*.rsf")).read_bytes()
    model = ok(api.post("/v1/models/import", files={"file": file}, data={"name": "old"}), 201)
    problem(api.try_predict(model, [], extrapolate=True), "no_tail")
    problem(
        api.try_analyse(model, "forecast", dataset_id="any", times=[1], extrapolate=True), "no_tail"
    )


@pytest.mark.parametrize(
    ("options", "name"), [(DAY, "days since joined"), ({"elapsed_column": "e"}, "e")]
)
def test_an_explanation_after_an_elapsed_time_has_the_predictions_value(
    api, accounts, options, name
):
    rows = [{"seats": k, "joined": f"2024-0{k}-01", "e": 40 * k} for k in (1, 5, 9)]
    url, body = f"/v1/models/{accounts['id']}/explain", {"rows": rows, "time": 90} | options
    found, served = ok(api.post(url, json=body)), api.curves(accounts, rows, **options, **ASKED)
    assert found["features"] == ["seats", name]
    for row, curves in zip(found["explanations"], served, strict=True):
        assert [row["value"]] == curves["survival"]
        assert found["baseline"] + sum(row["contributions"]) == pytest.approx(row["value"])
    assert "from now" in api.post(f"{url}/plot", json=body | {"rows": rows[:1]}).text
    problem(api.post(url, json=body | {"time": None}), "invalid_request")
