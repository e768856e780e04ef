"""A zip of several files with one header."""

import pandas as pd

from tests.api import problem, warning
from tests.exports import scored
from tests.files.cases import case
from tests.files.forms import zipped

HEADER = "time,event,age\n"


def test_daily_files_are_one_table(api):
    joined, whole = api.upload(case("daily_files.zip")), api.upload(case("dated_log.csv"))
    assert joined["n_rows"] == 395
    for found, expected in zip(joined["columns"], whole["columns"], strict=True):
        assert found | {"top_labels": []} == expected | {"top_labels": []}
    assert "'2020-01-02.csv'" in warning(joined, "files_joined")["message"]


def test_files_are_matched_by_their_names_of_columns_and_may_have_no_rows(api):
    files = {"d10": "age,time,event\n70,3,1\n", "d2": HEADER + "1,0,50", "d1": HEADER, "d3": ""}
    rows = api.upload(zipped(**files))["first_rows"]
    assert rows == [{"time": 1, "event": 0, "age": 50}, {"time": 3, "event": 1, "age": 70}]


def test_parts_in_parquet_are_joined_too(api):
    parts = {name: pd.DataFrame({"x": [1.5], "part": [name]}).to_parquet() for name in "ab"}
    dataset = api.upload(zipped(**parts))
    assert [row["part"] for row in dataset["first_rows"]] == ["a", "b"]
    assert [each["first_line"] for each in dataset["detected"]["members"]] == [1, 3]


def test_a_file_with_another_header_is_named(api):
    content = zipped(a=HEADER + "1,0,50\n", b="time,event,sex\n1,0,f\n")
    detail = problem(api.try_upload(content), "unreadable_file")["detail"]
    assert "In 'b': Its columns differ ('age', 'sex')" in detail


def test_a_ragged_row_is_cited_in_its_file_and_can_be_skipped(api):
    content = zipped(a=HEADER + "1,0,50\n", b=HEADER + "2,1,60\nend\n", c=HEADER + "3,1,70\n")
    refusal = problem(api.try_upload(content), "ragged_row")
    assert refusal["detail"].startswith("In 'b': Line 3 has 1 cell")
    assert api.upload(content, skip_lines=refusal["errors"][0]["line"])["n_rows"] == 3


def test_a_bad_cell_is_cited_in_its_file_in_uploading_training_and_predicting(api):
    good = {"a": HEADER + "1,0,50\n2,1,55\n", "b": HEADER + "2,1,60\n"}
    bad, cited = zipped(**good, c=HEADER + "3,1,old\n"), "line 7 [line 2 of 'c']"
    dataset, model = api.upload(bad), api.train(zipped(**good))
    assert cited in warning(dataset, "not_a_number")["message"]
    assert cited in problem(api.try_train(dataset), "not_a_number")["detail"]
    assert cited in problem(api.predict_file(model, bad), "not_a_number")["detail"]
    assert [row["line"] for row in scored(api.predict_file(model, zipped(**good)))] == list("235")
