"""Groups, weights and counts, and the warnings about a study, through the API."""

import csv
import io
import json

import pytest

from benchmarks import studies
from tests.api import codes, ok, problem, warning
from tests.samples import recoded, trial, with_cell

COUNTS = [
    ["time", "event", "lot", "count"],
    *([str(t), "1", lot, n] for lot, n in (("p", "1"), ("q", "40")) for t in range(100, 600, 100)),
    ["1000", "0", "p", "795"],
    ["1000", "0", "q", "600"],
    ["", "", "r", "0"],
]
NOISE = {f"x{j}": 0 for j in range(4)}


def study(name, n_rows, seed=0):
    rows = studies.table(name, n_rows, seed)
    return [list(rows[0]), *([str(cell) for cell in row.values()] for row in rows)]


def without(rows, name):
    k = rows[0].index(name)
    return [[*row[:k], *row[k + 1 :]] for row in rows]


@pytest.fixture(scope="module")
def visits(api):
    return api.upload(study("visits", 800, 11))


@pytest.mark.parametrize("role", ["group_column", "id_column"])
def test_the_rows_of_a_subject_are_drawn_together(api, visits, role):
    model = api.train(visits, params={"n_trees": 60}, **{role: "id"})
    assert (model["roles"]["group_column"], codes(model)) == (
        "id",
        ["miscalibrated"],
    )  # it fits noise
    assert "id" not in [feature["name"] for feature in model["features"]]
    (cell,) = api.analyse(model, "sweep", grid={"nsplit": [3]})["cells"]
    assert min(model["oob_error"], cell["oob_error"]) > 0.42
    assert api.analyse(model, "evaluate")["harrell_c"] == pytest.approx(1 - model["oob_error"])


@pytest.mark.parametrize("exclude", [[], ["id"]])
def test_an_undeclared_id_that_repeats_is_named_once(api, visits, exclude):
    found = warning(api.train(visits, exclude=exclude), "repeated_subjects")
    assert (found["column"], "group_column" in found["message"]) == ("id", True)


def test_blank_ids_are_no_subject_and_a_group_goes_before_the_id(api):
    table = trial(id=[*map(str, range(100)), *["", "NA"] * 10], ward=list("abcdefghijkl"))
    assert api.train(table, id_column="id")["roles"]["group_column"] is None
    assert api.train(table, id_column="id", group_column="ward")["roles"]["group_column"] == "ward"
    problem(api.try_train(table, group_column="ward", features=["ward"]), "column_in_two_roles")


def test_counts_give_the_model_of_the_expanded_table(api):
    counted = api.train(COUNTS, count_column="count")
    expanded = api.train(
        [COUNTS[0][:3], *(row[:3] for row in COUNTS[1:] for _ in range(int(row[3])))]
    )
    for field in ("n_rows", "n_events", "n_dropped", "params", "features", "oob_error", "warnings"):
        assert counted[field] == expanded[field]
    curves = api.curves(counted, [{"lot": "p"}, {"lot": "q"}], times=[600])
    assert [row["survival"][0] for row in curves] == pytest.approx([0.994, 0.75], abs=0.01)
    assert api.analyse(counted, "evaluate") == api.analyse(expanded, "evaluate")


def test_the_id_of_a_counted_row_does_not_join_its_subjects(api):
    table = [[*row, "row" if k == 0 else f"r{k}"] for k, row in enumerate(COUNTS)]
    model, plain = (
        api.train(t, count_column="count", **r)
        for t, r in ((table, {"id_column": "row"}), (COUNTS, {}))
    )
    assert (model["oob_error"], model["roles"]["group_column"]) == (plain["oob_error"], None)


def test_counts_that_are_given_as_weights_get_a_warning(api):
    assert "weights_look_like_counts" in codes(api.train(COUNTS[:-1], weight_column="count"))


@pytest.mark.parametrize("cell", ["1.5", "-1", "", "many"])
def test_a_bad_count_is_refused_with_its_line(api, cell):
    refusal = api.try_train(with_cell(COUNTS, 3, "count", cell), count_column="count")
    assert problem(refusal, "invalid_count")["errors"][0]["line"] == 3


@pytest.mark.parametrize("cell", ["20000000", "1e308"])
def test_the_expanded_table_keeps_within_the_limit_on_rows(api, cell):
    refusal = api.try_train(recoded(COUNTS[:-1], "count", lambda _: cell), count_column="count")
    assert "RSF_MAX_ROWS" in problem(refusal, "too_many_rows")["detail"]


def test_another_data_set_is_scored_with_its_weights_or_with_a_warning(api):
    model, other = (
        api.train(study("case_cohort", 3000), weight_column="weight"),
        study("case_cohort", 3000, 1),
    )

    def scores(table, **roles):
        return api.analyse(
            model, "evaluate", dataset_id=api.upload(table)["id"], times=[2, 5], **roles
        )

    weighted, lacking = scores(other), scores(without(other, "weight"))
    assert weighted["brier"][1] < 0.08 < 0.2 < lacking["brier"][1]
    assert (codes(weighted), warning(lacking, "role_absent")["column"]) == ([], "weight")
    assert scores(other, weight_column="") == lacking | {"warnings": []}
    renamed = with_cell(other, 1, "weight", "w")
    assert scores(renamed, weight_column="w") == weighted
    assert scores(renamed, weight_column="", count_column="w", censoring="marginal")[
        "brier"
    ] == pytest.approx(weighted["brier"])


def test_eventless_leaves_follow_min_events_and_a_blocked_split_is_named(api):
    dataset = api.upload(study("cured", 400))
    for params, is_on in (
        ({}, True),
        ({"min_events": 2}, False),
        ({"eventless_leaves": False}, False),
    ):
        model = api.train(dataset, params=params)
        assert model["params"]["eventless_leaves"] is is_on
        assert codes(model) == ["blocked_split", "miscalibrated"] * (not is_on)
    off, on = api.analyse(model, "sweep", grid={"eventless_leaves": [False, True]})["cells"]
    assert on["oob_error"] < 0.3 < off["oob_error"]


def test_a_leak_is_named_on_the_model(api):
    table = trial()
    table = [[*row, "copy" if k == 0 else row[0]] for k, row in enumerate(table)]
    assert warning(api.train(table), "outcome_leak")["column"] == "copy"


@pytest.fixture(scope="module")
def products(api):
    return api.train(study("new_product", 1500), params={"mtry": 5, "min_rows": 40})


def test_rows_past_their_evidence_are_named_even_after_an_export(api, products):
    exported = api.get(f"/v1/models/{products['id']}/export").content
    imported = ok(api.post("/v1/models/import", files={"file": exported}), 201)
    rows = [NOISE | {"new": 0}, NOISE | {"new": 1}, NOISE | {"new": 0, "x3": 50}]
    for model in (products, imported):
        answer = api.predict(model, rows, times=[1, 8], strict=True)
        assert warning(answer, "thin_follow_up")["rows"] == [1]
        far = warning(answer, "outside_training_range")
        assert (far["column"], far["rows"], far["count"]) == ("x3", [2], 1)
        assert (
            codes(api.predict(model, rows[:2]))
            == codes(api.predict(model, rows[:2], times=[1]))
            == []
        )
    for body, is_thin in (({"times": [8]}, True), ({}, False)):
        plot = api.post(f"/v1/models/{products['id']}/predict/plot", json={"rows": rows} | body)
        assert ("thin_follow_up" in plot.headers["RSF-Warnings"]) is is_thin


def test_a_file_marks_each_row_that_is_past_its_evidence(api, products):
    table = [["new", *NOISE], *[list("00000")] * 12_000, list("10000")]
    table[2:4] = [list("10000"), list("10009")]
    answer = api.predict_file(products, table, times=[8])
    found = [row["warnings"] for row in csv.DictReader(io.StringIO(answer.text))]
    assert found[:3] == ["", "thin_follow_up", "outside_training_range thin_follow_up"]
    assert (found[-1], any(found[3:-1])) == ("thin_follow_up", False)
    thin = warning({"warnings": json.loads(answer.headers["RSF-Warnings"])}, "thin_follow_up")
    assert (thin["lines"], "count" in thin) == ([3, 4], False)


def test_partial_dependence_names_the_values_that_are_past_their_evidence(api, products):
    found = api.analyse(products, "partial-dependence", feature="new", times=[8])
    assert warning(found, "thin_follow_up")["rows"] == [found["values"].index(1)]
    assert codes(api.analyse(products, "partial-dependence", feature="new")) == []
