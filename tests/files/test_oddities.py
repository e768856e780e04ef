"""Encodings, bytes, formats that are not read, and stray lines and cells."""

import gzip
import io
import re
import subprocess

import pandas as pd
import pyarrow as pa
import pytest

from tests.api import codes, problem, warning
from tests.engine.r import needs_r
from tests.exports import scored
from tests.files.cases import case, written
from tests.files.forms import parquet
from tests.samples import to_csv, trial, with_cell


def old_stata(text, encoding):
    frame = pd.DataFrame({"town": [text.encode(encoding).decode("latin-1")]})
    frame.to_stata(file := io.BytesIO(), version=114, write_index=False)
    return file.getvalue()


@pytest.mark.parametrize(
    ("text", "encoding"), [("Orléans", "latin-1"), ("Łódź", "iso8859_2"), ("Köln", "mac_roman")]
)
def test_python_s_names_of_encodings_work_in_stata_and_parquet(api, text, encoding):
    for content in old_stata(text, encoding), parquet(pa.table({"town": [text.encode(encoding)]})):
        assert api.upload(content, encoding=encoding)["first_rows"] == [{"town": text}]


def test_an_encoding_holds_for_names_and_value_labels(api):
    labels = {"größe": {1: "groß"}}
    content = written("sav", pd.DataFrame({"größe": [1]}), variable_value_labels=labels)
    assert api.upload(content, encoding="utf_8")["first_rows"] == [{"größe": "groß"}]


def test_a_wrong_or_unknown_encoding_is_named(api):
    problem(api.try_upload(old_stata("café", "latin-1"), encoding="utf8"), "wrong_encoding")
    problem(api.try_upload(old_stata("café", "latin-1"), encoding="klingon"), "unknown_encoding")


def test_a_column_of_bytes_is_left_out_unless_they_are_text(api):
    fixed = pa.array([b"ab", b"\xff\xfe"], pa.binary(2))
    table = pa.table({"photo": [b"ok", b"\x89\xff"], "hash": fixed, "arm": [b"A", b"B"]})
    dataset = api.upload(parquet(table))
    assert dataset["first_rows"] == [{"arm": "A"}, {"arm": "B"}]
    assert [(w["code"], w["column"]) for w in dataset["warnings"]] == [
        ("binary_column", "photo"),
        ("binary_column", "hash"),
    ]


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (gzip.compress(b"X\n\0\0\0\3\0\4\2\2\0\3\5\0"), "readRDS"),
        (b"A\n3\n262658\n197888\n5\nUTF-8\n", "readRDS"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3\0\4\2\2"), "load("),
        (b"% A study\n\n@RELATION lung\n@attribute time numeric\n@data\n1\n", "read.arff"),
        (written("por", pd.DataFrame({"time": [1.0]})), "sav file"),
    ],
    ids=["rds", "rds as text", "rda", "arff", "por"],
)
def test_a_format_that_is_not_read_is_named_with_its_cure(api, content, cure):
    assert cure in problem(api.try_upload(content), "unreadable_file")["detail"]


@needs_r
@pytest.mark.parametrize(
    ("name", "save"), [("data.rds", "saveRDS(d,"), ("data.rda", "save(note, d,")]
)
def test_the_advised_r_command_gives_a_file_that_is_read(api, tmp_path, name, save):
    def run(program):
        subprocess.run(["Rscript", "-e", program], cwd=tmp_path, check=True)

    frame = "data.frame(time = c(1e5, 2.5, 3), event = c(TRUE, FALSE, NA))"
    run(f'note <- "text"; d <- {frame}; {save} file = "{name}")')
    refusal = problem(api.try_upload((tmp_path / name).read_bytes()), "unreadable_file")
    run(re.search("`(.*)`", refusal["detail"])[1])
    dataset = api.upload((tmp_path / "data.csv").read_bytes())
    time, event = dataset["columns"]
    assert (time["min"], time["max"], event["n_missing"], codes(dataset)) == (2.5, 1e5, 1, [])


def test_a_repeated_header_is_left_out_with_its_line(api):
    dataset = api.upload(case("header_twice.csv"))
    assert dataset["columns"] == api.upload(case("base.csv"))["columns"]
    assert codes(dataset) == ["repeated_header"]
    assert dataset["warnings"][0]["message"].startswith("Line 22 repeats the header")
    model = api.train(dataset, time="months", event="died")
    answer = api.predict_file(model, case("header_twice.csv"))
    assert len(scored(answer)) == dataset["n_rows"]
    assert "Line 22 repeats the header" in answer.headers["RSF-Warnings"]


def test_a_repeated_header_among_json_rows_is_named(api):
    rows = [{"age": 50, "arm": "drug"}, {"age": "age", "arm": "arm"}]
    refusal = problem(api.post("/v1/datasets/records", json={"rows": rows}), "repeated_header")
    assert refusal["errors"][0]["row"] == 1
    refusal = problem(api.try_predict(api.train(trial()), rows), "not_a_number")
    assert "repeats the header" in refusal["detail"]


@pytest.mark.parametrize("name", ["age", "arm"])
def test_a_spreadsheet_s_error_is_missing_with_a_warning(api, name):
    table = with_cell(trial(), 7, name, "#DIV/0!")
    dataset = api.upload(table)
    assert dataset["columns"] == api.upload(with_cell(trial(), 7, name, ""))["columns"]
    model = api.train(dataset)
    assert warning(model, "spreadsheet_error")["lines"] == [7]
    row = {"age": 50, "arm": "drug"}
    answer = api.predict(model, [row | {name: "#VALUE!"}, row | {name: None}])
    assert answer["predictions"][0] == answer["predictions"][1]
    assert warning(answer, "spreadsheet_error")["rows"] == [0]
    assert "spreadsheet_error" in scored(api.predict_file(model, table))[5]["warnings"]


def test_full_width_digits_are_a_number(api):
    wide = {ord(each): ord(each) + 0xFEE0 for each in "0123456789."}
    plain = to_csv(trial(dose=[1.5, 20]))
    content = plain.decode().translate(wide).encode()
    model = api.train(content)
    assert api.trees(model) == api.trees(api.train(plain))
    assert scored(api.predict_file(model, content)) == scored(api.predict_file(model, plain))
    rows = [{"age": age, "arm": "drug", "dose": 20} for age in (61, "61".translate(wide))]
    first, second = api.curves(model, rows)
    assert first == second
