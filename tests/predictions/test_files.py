import csv
import io
import json

import pytest

from tests import samples
from tests.api import problem, records
from tests.files.forms import FORMS
from tests.samples import recoded, to_csv, trial, with_cell

TABLE = samples.table("pbc")


def scored(response):
    assert response.status_code == 200, response.text
    assert response.headers["content-type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(response.text, newline="")))


def test_a_file_gets_the_same_numbers_as_json_rows_in_order(api, pbc):
    rows = scored(api.predict_file(pbc, TABLE, times=[365, 1825.5]))
    curves = ["survival_365", "survival_1825.5", "chf_365", "chf_1825.5"]
    assert list(rows[0]) == ["line", "id", "risk", "median", *curves, "warnings"]
    assert [int(row["line"]) for row in rows] == list(range(2, 314))
    for row, expected in zip(
        rows, api.curves(pbc, records(TABLE), times=[365, 1825.5]), strict=True
    ):
        assert [float(row[name]) for name in curves] == expected["survival"] + expected["chf"]
        assert float(row["risk"]) == expected["risk"]
        assert (float(row["median"]) if row["median"] else None) == expected["median"]


@pytest.mark.parametrize("form", FORMS)
def test_every_file_form_predicts_the_same(api, pbc, form):
    def risks(content):
        return [row["risk"] for row in scored(api.predict_file(pbc, content, times=[1]))]

    assert risks(FORMS[form](TABLE)) == risks(TABLE)


def test_a_file_of_many_batches_keeps_its_order_and_is_checked_to_its_end(api):
    model, table = (
        api.train(trial(who=range(120)), id_column="who"),
        trial(30_000, who=range(30_000)),
    )
    rows = scored(api.predict_file(model, table, n_times=20))
    assert [row["id"] for row in rows] == [str(k) for k in range(30_000)]
    refusal = problem(
        api.predict_file(model, with_cell(table, 30_001, "age", "old")), "not_a_number"
    )
    assert (refusal["errors"][0]["line"], refusal["errors"][0]["column"]) == (30_001, "age")


def test_a_file_is_read_by_the_kinds_of_the_model(api):
    model = api.train(
        trial(time=[1, 9, 9], event=[1], code=["007", "7", "x"]),
        features=["code"],
        factors=["code"],
    )
    rows = scored(api.predict_file(model, [["code"], ["007"], ["7"]], times=[5]))
    assert [(row["survival_5"], row["warnings"]) for row in rows] == [("0.0", ""), ("1.0", "")]


def test_labels_that_are_numbers_follow_the_decimal_mark(api, pbc):
    model = api.train(TABLE, event="death", factors=["edema"])
    assert scored(api.predict_file(model, FORMS["semicolons and decimal commas"](TABLE))) == scored(
        api.predict_file(model, TABLE)
    )


def test_a_number_with_two_readings_needs_the_decimal_option(api):
    model, table = api.train(trial(age=[1.234, 1234, 50])), [["age", "arm"], ["1,234", "drug"]]
    assert "`decimal`" in problem(api.predict_file(model, table), "ambiguous_number")["detail"]
    for mark, age in ((",", 1.234), (".", 1234)):
        (row,) = scored(api.predict_file(model, table, form={"decimal": mark}))
        assert float(row["risk"]) == api.curves(model, [{"age": age, "arm": "drug"}])[0]["risk"]


def test_text_that_a_spreadsheet_would_run_stays_text(api):
    ids = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "-17", "+3.5", 'a,"b"\nc', "x;=1", "007", "患者"]
    model = api.train(trial(who=range(120)), id_column="who")
    response = api.predict_file(model, trial(len(ids), who=ids))
    assert [row["id"] for row in scored(response)] == [f"'{text}" for text in ids[:4]] + ids[4:]
    assert '"x;=1"' in response.text


def test_warnings_reach_the_caller_in_each_row_and_in_a_header(api, pbc):
    table = with_cell(with_cell(TABLE[:5], 3, "sex", "ü\n"), 4, "age", "")
    response = api.predict_file(
        pbc, to_csv(table).replace(b"\xc3\xbc\n", b"\xc3\xbc"), times=[9000]
    )
    late = {"beyond_follow_up", "thin_follow_up"}
    assert all(row["warnings"].endswith("beyond_follow_up") for row in scored(response))
    own = [set(row["warnings"].split()) - late for row in scored(response)]
    assert own == [set(), {"unseen_label"}, {"missing_not_in_training"}, set()]
    warnings = {each["code"]: each for each in json.loads(response.headers["RSF-Warnings"])}
    assert set(warnings) == {"unseen_label", "missing_not_in_training", *late}
    assert (warnings["unseen_label"]["lines"], "'ü'" in warnings["unseen_label"]["message"]) == (
        [3],
        True,
    )
    assert (
        problem(api.predict_file(pbc, table, strict=True), "unseen_label")["errors"][0]["line"] == 3
    )


def test_a_file_is_refused_before_any_row_is_sent(api, pbc):
    refusal = problem(api.predict_file(pbc, [row[:-1] for row in TABLE]), "missing_feature")
    assert refusal["errors"][0]["column"] == "stage"
    assert (
        problem(api.predict_file(pbc, [*TABLE, ["1"] * 5]), "ragged_row")["errors"][0]["line"]
        == 314
    )
    problem(api.predict_file(pbc, recoded(TABLE, "age", lambda _: "old")), "not_a_number")
    problem(api.predict_file(pbc, TABLE[:1]), "no_rows")
    problem(api.predict_file(pbc, TABLE, time=5), "invalid_request")


def test_any_column_settles_the_decimal_mark_and_a_model_remembers_its_own(api):
    table = [["time", "event", "wbc"], *[["1,5", "1", "800"], ["40,5", "1", "4.700"]] * 20]
    model = api.train(to_csv(table, delimiter="\t"))
    rows = scored(api.predict_file(model, to_csv(table[:3], delimiter="\t"), times=[9]))
    assert [row["survival_9"] for row in rows] == ["0.0", "1.0"]
    problem(api.predict_file(model, [["wbc"], ["4.700"]]), "ambiguous_number")


@pytest.mark.parametrize(
    ("token", "cell", "value"),
    [("99,9", "99.90", 99.9), ("9999", "9,999", 9999), ("-99", "-99.000000000", -99)],
)
def test_a_number_that_means_missing_does_so_however_it_is_spelt(api, token, cell, value):
    table = trial(time=[1, 9, 9], event=[1], age=[cell, 30.5, 20000])
    dataset = api.upload(table, missing=token)
    assert dataset["columns"][2]["n_missing"] == 40
    model = api.train(dataset, features=["age"])
    assert scored(api.predict_file(model, table, times=[5]))[0]["survival_5"] == "0.0"
    curves = api.curves(model, [{"age": age} for age in (None, value, f"{value:e}")], times=[5])
    assert [row["survival"] for row in curves] == [[0]] * 3


def test_a_row_with_no_values_is_scored_in_parquet_and_reported_in_text(api):
    model, table = (
        api.train(trial()),
        [["age", "arm"], ["50", "drug"], ["", ""], ["60", "drug"], ["", ""]],
    )
    assert len(scored(api.predict_file(model, FORMS["Parquet"](table)))) == 4
    response = api.predict_file(model, table)
    assert [row["line"] for row in scored(response)] == ["2", "4"]
    assert [each["lines"] for each in json.loads(response.headers["RSF-Warnings"])] == [[3]]


def test_a_label_among_texts_is_not_missing_for_looking_like_a_token(api):
    table = trial(time=[1, 9, 9, 9, 9, 9], event=[1], arm=["9,999", "a", "b", "c", "d", ""])
    model = api.train(api.upload(table, missing="9999"), features=["arm"])
    assert api.curves(model, [{"arm": "9,999"}], times=[5])[0]["survival"] == [0]
    assert scored(api.predict_file(model, table, times=[5]))[0]["survival_5"] == "0.0"
