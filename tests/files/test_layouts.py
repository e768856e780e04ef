"""Text files with comments, several headers or none, repeated names and aligned columns."""

import json

import pytest

from tests.api import codes, problem, warning
from tests.exports import assert_is_base, export, rows_of, scored
from tests.files.forms import FORMS, workbook
from tests.samples import to_csv, trial, with_cell

DESCRIBED = {"time": "days", "event": "vital", "event_values": ["Dead"], "id_column": "barcode"}
REDCAP = {"time": "Days", "event": "Died", "id_column": "Record ID"}
NUMBERED = {"time": "column_3", "event": "column_4", "id_column": "column_1"}


def names(dataset):
    return [column["name"] for column in dataset["columns"]]


def test_comment_lines_are_no_header_also_in_a_file_to_predict(api):
    dataset = api.upload(export("hash_header.tsv"))
    assert (dataset["detected"]["header_line"], dataset["n_rows"]) == (5, 40)
    roles = {"time": "OS_MONTHS", "event": "OS_STATUS", "event_values": ["1:DECEASED"]}
    model = assert_is_base(api, dataset, at=1000 / 30.4375, **roles, id_column="PATIENT_ID")
    rows = scored(api.predict_file(model, export("hash_header.tsv")))
    assert (len(rows), rows[0]["line"], rows[0]["id"]) == (40, "6", "S001")


@pytest.mark.parametrize(
    ("content", "expected", "n_rows"),
    [
        (b"#id,age\n1,50\n2,61\n", ["#id", "age"], 2),
        (b"#,age\n1,NA\n2,61\n3,70\n", ["#", "age"], 3),
        (b"#name,city\nAnn,Bonn\nBo,Rome\n", ["#name", "city"], 2),
        (b'##made by "x, y\n#CHROM\tPOS\nchr1\t5\nchr2\t6\n', ["#CHROM", "POS"], 2),
        (b"#order,sum\n#1001,5\n#1002,6\n", ["#order", "sum"], 2),
        (b"order,sum\n#1001,5\n#1002,6\n", ["order", "sum"], 2),
        (b"# Made in May, by us\nid,age\n1,50\n# more\n2,61\n#end\n", ["id", "age"], 2),
        (b"#Name\tSite\n#1\t1\nNAME\tSITE\na\tx\nb\ty\n", ["NAME", "SITE"], 2),
        (b"# a; b; c; d\n" * 900 + b"id,age\n1,50\n", ["id", "age"], 1),
    ],
    ids=range(9),
)
def test_a_hash_begins_a_comment_a_header_or_a_cell(api, content, expected, n_rows):
    dataset = api.upload(content)
    assert (names(dataset), dataset["n_rows"]) == (expected, n_rows)


def test_rows_of_descriptions_are_named_and_no_other_cure_is_offered(api):
    dataset = api.upload(export("three_header_rows.tsv"))
    assert warning(dataset, "extra_header_rows")["lines"] == [2, 3]
    assert "not_a_number" not in codes(dataset)
    detail = problem(api.try_train(dataset, **DESCRIBED), "invalid_time")["detail"]
    assert "`skip_lines` set to 2,3" in detail
    assert "`missing`" not in detail


def test_one_stray_in_the_first_row_is_no_description(api):
    assert codes(api.upload(with_cell(trial(), 2, "age", ">90"))) == ["not_a_number"]


@pytest.mark.parametrize("form", ["tabs", "xlsx"])
@pytest.mark.parametrize("skip_lines", [[2, 3], "2,3"])
def test_skipped_descriptions_are_known_again_in_a_file_to_predict(api, form, skip_lines):
    table = rows_of("three_header_rows.tsv", delimiter="\t")
    dataset = api.upload(FORMS[form](table), skip_lines=skip_lines)
    model = assert_is_base(api, dataset, **DESCRIBED)
    answer = api.predict_file(model, FORMS[form](table))
    assert len(scored(answer)) == 40
    reused, skipped = json.loads(answer.headers["RSF-Warnings"])
    assert (reused["code"], skipped["lines"]) == ("training_rows_reused", [2, 3])
    assert len(scored(api.predict_file(model, [table[0], *table[3:]]))) == 40
    other = problem(api.predict_file(model, with_cell(table, 2, "arm", "new")), "not_a_number")
    assert "`skip_lines`" in other["detail"]


def test_any_line_can_be_skipped_and_the_others_keep_their_numbers(api):
    content = b'time,event,x\n"How\nlong?",Died?,X\n1,1,5\nnot, a, row, at all\n-2,0,6\n'
    assert "`skip_lines`" in problem(api.try_upload(content), "ragged_row")["detail"]
    dataset = api.upload(content, skip_lines=[2, 5])
    assert problem(api.try_train(dataset), "invalid_time")["errors"][0]["line"] == 6
    assert api.upload(FORMS["Parquet"](trial()), skip_lines=[2, 121])["n_rows"] == 118
    problem(api.try_upload(content, skip_lines="first"), "invalid_request")
    problem(api.try_upload(content, skip_lines=1, header_line=1), "no_header")


def test_a_repeated_name_is_read_with_a_warning(api):
    dataset = api.upload(export("repeated_header.csv"))
    assert names(dataset)[3::3] == ["Complete?", "Complete?_2"]
    assert "repeated_name" in codes(dataset)
    model = assert_is_base(api, dataset, **REDCAP)
    assert "repeated_name" in codes(model)
    assert len(scored(api.predict_file(model, export("repeated_header.csv")))) == 40
    first_only = api.train(dataset, **REDCAP, features=["Age", "Complete?"])
    (row,) = scored(api.predict_file(first_only, b"Record ID,Age,Complete?\nS1,70,2\n"))
    assert row["warnings"] == "repeated_name"
    assert names(api.upload(b"a,a,a_2,a\n1,2,3,4\n")) == ["a", "a_2_", "a_2", "a_3"]


def test_two_columns_that_could_be_one_feature_are_refused_and_unused_ones_are_not(api):
    model = api.train(trial())
    for name in ("age", "note"):
        doubled = [[*row, *[name if not k else "1"] * 2] for k, row in enumerate(trial(seed=1))]
        other = api.upload(doubled)["id"]
        answers = (
            api.predict_file(model, doubled),
            api.try_analyse(model, "evaluate", dataset_id=other),
        )
        if name == "age":
            assert [
                problem(each, "duplicate_column")["errors"][0]["column"] for each in answers
            ] == [name] * 2
        else:
            assert {row["warnings"] for row in scored(answers[0])} == {""}
            assert answers[1].json()["status"] == "succeeded"


def test_a_file_with_no_header_gets_numbered_names_and_loses_no_row(api):
    content = export("no_header.dat")
    assert "`header_line` to 0" in problem(api.try_upload(content), "no_header")["detail"]
    dataset = api.upload(content, header_line=0)
    assert names(dataset) == ["column_1", "column_2", "column_3", "column_4"]
    model = assert_is_base(api, dataset, **NUMBERED)
    assert [row["id"] for row in scored(api.predict_file(model, content))][::39] == ["1", "40"]
    assert len(scored(api.predict_file(model, b"column_2\n50\n"))) == 1
    problem(api.predict_file(model, b"82 226 1\n68 588 0\n"), "no_header")


def test_aligned_columns_may_hold_spaces(api):
    dataset = api.upload(export("aligned_blanks.dat"))
    assert (names(dataset), dataset["detected"]["delimiter"]) == (
        ["id", "school", "time", "event"],
        "aligned",
    )
    assert [row["school"] for row in dataset["first_rows"][:2]] == ["< 12 years", "12-15 years"]
    model = assert_is_base(api, dataset, id_column="id")
    assert len(scored(api.predict_file(model, export("aligned_blanks.dat")))) == 40


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("a    b    c\n1         3\n4    5    6\n", [[1, None, 3], [4, 5, 6]]),
        (
            "id  stage     t\n1   Stage I   5\n2   Stage II  6\n",
            [[1, "Stage I", 5], [2, "Stage II", 6]],
        ),
        ("Age at entry   t\n          50   5\n          61  16\n", [[50, 5], [61, 16]]),
        ("  age    arm\n1  50 drug a\n2  61   none\n", [[50, "drug a"], [61, "none"]]),
    ],
    ids=["blank cell", "left-aligned", "name of several words", "printed by R"],
)
def test_kinds_of_alignment(api, content, rows):
    assert [list(row.values()) for row in api.upload(content.encode())["first_rows"]] == rows


def test_a_late_cell_may_reach_into_a_gutter_but_not_cross_it(api):
    content = "name     n\n" + "a b      1\n" * 500
    column = api.upload(f"{content}a b c   10\n".encode())["columns"][1]
    assert (column["max"], column["n_not_numbers"]) == (10, 0)
    found = problem(api.try_upload(f"{content}abcdefghijk 1\n".encode()), "ragged_row")
    assert found["errors"][0]["line"] == 502


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_backslashes_as_r_writes_them(api, delimiter):
    texts = ['5"', "C:\\dir\\", 'the "old" town', "a\\b", '"quoted"']
    lines = [['"a"', '"n"', '"b"']] + [
        [f'"{text}"', "1", f'"{text}"'] for text in [t.replace('"', '\\"') for t in texts]
    ]
    dataset = api.upload("".join(delimiter.join(line) + "\n" for line in lines).encode())
    assert [(row["a"], row["b"]) for row in dataset["first_rows"]] == list(
        zip(texts, texts, strict=True)
    )


def test_a_backslash_before_a_doubled_quote_is_kept(api):
    text = '{"a": "x\\"y"}'
    assert api.upload([["note", "n"], [text, "1"]])["first_rows"][0]["note"] == text


def test_a_model_remembers_its_sheet_code_page_delimiter_and_header(api):
    table = trial(arm=["Łódź", "Kraków"])
    model = api.train(
        api.upload(
            to_csv(table, delimiter="~").decode().encode("cp1250"), encoding="cp1250", delimiter="~"
        )
    )
    expected = [row["risk"] for row in scored(api.predict_file(model, table))]
    for content in (
        to_csv(table, delimiter="~").decode().encode("cp1250"),
        to_csv([["Made", "by", "the", "registry"], *table]),
    ):
        assert [row["risk"] for row in scored(api.predict_file(model, content))] == expected
    book = workbook(notes=[["a", "b"], ["1", "2"]], data=table)
    assert len(scored(api.predict_file(api.train(api.upload(book, sheet="data")), book))) == 120


def test_a_title_above_aligned_columns_does_not_join_them(api):
    content = b"The SAS System\n\nid  age arm     t\n 1   50 drug a  5\n 2   61 none    6\n"
    assert api.upload(content)["first_rows"][0] == {"id": 1, "age": 50, "arm": "drug a", "t": 5}


def test_no_row_of_a_file_with_no_header_is_lost(api):
    problem(api.try_upload(b"S0,.,A,5,1\nS1,61,B,6,0\n"), "no_header")
    assert api.upload(b"# note\n#1,50\n#2,61\n3,70\n", header_line=0)["n_rows"] == 3
    model = api.train(
        api.upload(rows_of("base.csv")[1:], header_line=0),
        time="column_4",
        event="column_5",
        id_column="column_1",
    )
    assert len(scored(api.predict_file(model, b"S1,70,A,,\n"))) == 1
