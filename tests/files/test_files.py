import datetime
import gzip
import uuid

import pyarrow as pa
import pytest

from tests import samples
from tests.api import codes, ok, problem, records
from tests.files.forms import FORMS, parquet, workbook, zipped
from tests.samples import to_csv, trial, with_cell

PLACES = ["Zürich", "São Paulo", 'the "old" town', "a, b; c", "two\nlines", "€ zone", "Œuvre"]
TABLE = [
    [*row, PLACES[k % len(PLACES)] if k else "café"] for k, row in enumerate(samples.table("pbc"))
]


def understood(api, dataset):
    model = api.train(dataset, event="death", params={"n_trees": 2})
    return dataset["columns"], dataset["first_rows"], api.trees(model, 2)


@pytest.fixture(scope="module")
def clean(api):
    return understood(api, api.upload(TABLE))


@pytest.mark.parametrize("form", FORMS)
def test_every_file_form_gives_the_same_table_and_model(api, clean, form):
    assert understood(api, api.upload(FORMS[form](TABLE))) == clean


def test_json_rows_give_the_same_table_and_model(api, clean):
    dataset = ok(api.post("/v1/datasets/records", json={"name": "t", "rows": records(TABLE)}), 201)
    assert understood(api, dataset) == clean


def test_a_data_set_shows_how_it_was_read(api):
    response = api.try_upload(
        "Title\nt;ort\n1,5;Köln\nNA;Köln\n4;Bonn\n".encode("cp1252"), name="x"
    )
    dataset = ok(api.get(response.headers["Location"]))
    assert dataset == ok(response, 201)
    expected = {"encoding": "cp1252", "delimiter": ";", "decimal": ",", "header_line": 2}
    assert (expected | {"missing_found": ["NA"]}).items() <= dataset["detected"].items()
    time, place = dataset["columns"]
    assert [time[key] for key in ("min", "median", "max", "n_missing")] == [1.5, 2.75, 4, 1]
    assert place["top_labels"] == [{"label": "Köln", "count": 2}, {"label": "Bonn", "count": 1}]
    assert dataset["first_rows"][:2] == [{"t": 1.5, "ort": "Köln"}, {"t": None, "ort": "Köln"}]
    assert codes(dataset) == ["encoding_guessed"]
    assert dataset["id"] in [each["id"] for each in ok(api.get("/v1/datasets"))["items"]]


@pytest.mark.parametrize(
    ("content", "option", "first_row"),
    [
        ("a,b\nŁódź,1\n".encode("cp1250"), {"encoding": "cp1250"}, {"a": "Łódź", "b": 1}),
        (b"a~b\n1~2\n", {"delimiter": "~"}, {"a": 1, "b": 2}),
        (b"a;b\n1,234;2\n", {"decimal": ","}, {"a": 1.234, "b": 2}),
        (b"a;b\n1,234;2\n", {"decimal": "."}, {"a": 1234, "b": 2}),
        (b"x,y\na,b\n1,2\n", {"header_line": 2}, {"a": 1, "b": 2}),
        (b"a,b\n?,NA\n", {"missing": ["?"]}, {"a": None, "b": "NA"}),
        (workbook(one=[["x"], ["1"]], two=[["a"], ["2"]]), {"sheet": "two"}, {"a": 2}),
        (workbook(one=[["x"], ["1"]], two=[["a"], ["2"]]), {"sheet": "2"}, {"a": 2}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_each_detection_can_be_overridden(api, content, option, first_row):
    assert api.upload(content, **option)["first_rows"][0] == first_row


@pytest.mark.parametrize("content", [b'a,b\n"1,234",2\n', b"a\tb\n1,234\t2\n", b"a;b\n1.234;2\n"])
def test_a_number_with_two_readings_names_the_option_that_settles_it(api, content):
    refusal = problem(api.try_upload(content), "ambiguous_number")
    assert "1.234 or 1234" in refusal["detail"]
    assert (refusal["errors"][0]["line"], refusal["errors"][0]["field"]) == (2, "decimal")


def test_a_kind_is_judged_from_all_rows(api):
    table = trial(40_000, late=[""] * 39_990 + ["x"] * 10, code=["1"] * 200 + ["a", "b"] * 19_900)
    dataset = api.upload(with_cell(table, 39_000, "age", "unknown"))
    assert [column["kind"] for column in dataset["columns"][2:]] == [
        "numeric",
        "factor",
        "factor",
        "factor",
    ]
    assert dataset["warnings"][0]["lines"] == [39_000]


@pytest.mark.parametrize("line", [3, 60, 30_000])
@pytest.mark.parametrize("cells", [["1", "0", "50"], ["1", "0", "50", "drug", "5"]])
def test_a_ragged_row_is_refused_with_its_line(api, line, cells):
    table = trial(30_010)
    table[line - 1] = cells
    assert problem(api.try_upload(table), "ragged_row")["errors"][0]["line"] == line


def test_lines_count_titles_blanks_and_breaks_within_cells(api):
    content = b'Title\n\ntime,event,note\n1,1,"two\nlines"\n\n-2,1,x\n3,1,y\n'
    assert problem(api.try_train(content), "invalid_time")["errors"][0]["line"] == 7


def test_a_quote_that_never_closes_does_not_swallow_rows(api):
    content = b'a,b\n1,x\n2,"open\n3,y\n4,z\n'
    assert problem(api.try_upload(content), "unclosed_quote")["errors"][0]["line"] == 3
    problem(api.try_upload(b'a,b\n1,x\n2,"\n'), "unclosed_quote")
    assert api.upload(b"a,b\n1,5'11\"\n2,6'0\"\n")["first_rows"][1]["b"] == "6'0\""


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "no_rows"),
        (b"time,event\n", "no_rows"),
        (b"1,0,61\n2,1,47\n", "no_header"),
        (b'[{"time": 1}]', "unreadable_file"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "unreadable_file"),
        (gzip.compress(to_csv(trial()))[:-20], "unreadable_file"),
        (zipped(a="x\n1\n", b="y\n2\n"), "unreadable_file"),
        (workbook(data=trial())[:-50], "unreadable_file"),
        (FORMS["Parquet"](trial())[:-9], "unreadable_file"),
        (parquet(pa.table({"a": [[1, 2]]})), "unreadable_file"),
        ("a\né é é é é é\n".encode() + b"\xe9\n", "wrong_encoding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(api, content, code):
    problem(api.try_upload(content), code)


def test_other_sheets_are_named(api):
    content = workbook(first=trial(), second=trial(5))
    assert "'second'" in api.upload(content)["warnings"][0]["message"]
    assert (
        "'first', 'second'"
        in problem(api.try_upload(content, sheet="x"), "unknown_sheet")["detail"]
    )


def test_typed_cells_keep_their_meaning(api):
    day = datetime.date(2020, 3, 4)
    columns = {"day": [day], "flag": [True], "big": [2**53 + 1], "x": pa.array([0.1], pa.float32())}
    columns |= {"span": [datetime.timedelta(hours=36)], "nan": [float("nan")]}
    dataset = api.upload(parquet(pa.table(columns)))
    expected = {
        "day": "2020-03-04",
        "flag": "true",
        "big": 2.0**53,
        "x": 0.1,
        "span": 1.5,
        "nan": None,
    }
    assert dataset["first_rows"] == [expected]
    dataset = api.upload(workbook(data=[["day", "flag", "x"], [day, True, "1.234"]]))
    assert dataset["first_rows"] == [{"day": "2020-03-04", "flag": "TRUE", "x": 1.234}]
    assert dataset["columns"][0]["kind"] == "date"


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1251", ["Москва", "Пациент здоров", "Новосибирск"]),
        ("cp932", ["東京都", "患者さんは元気です", "おおさか"]),
    ],
)
def test_other_scripts_are_recognised(api, encoding, words):
    dataset = api.upload(to_csv(trial(city=words)).decode().encode(encoding))
    assert [row["city"] for row in dataset["first_rows"][:3]] == words


def test_json_rows_are_cited_by_their_number(api):
    rows = [{"time": 1, "event": 1, "x": 1}, {"time": -1, "event": 0}]
    dataset = ok(api.post("/v1/datasets/records", json={"rows": rows}), 201)
    (fault,) = problem(api.try_train(dataset), "invalid_time")["errors"]
    assert (fault["row"], fault["line"]) == (1, None)
    problem(api.post("/v1/datasets/records", json={"rows": [{"x": {"y": 1}}]}), "invalid_value")
    problem(api.post("/v1/datasets/records", json={"rows": []}), "no_rows")


def test_a_note_after_a_trailing_delimiter_does_not_shift_the_columns(api):
    header, *rows = trial(40, time=range(40))
    table = [header, *([*row, "check" * (k == 7)] for k, row in enumerate(rows))]
    assert problem(api.try_upload(table), "ragged_row")["errors"][0]["line"] == 9


def test_a_block_of_notes_above_the_header_is_skipped(api):
    notes = [["Study:", "ABC"], ["Date:", "2024-01-01"], []]
    dataset = api.upload(workbook(data=notes + [row[:3] for row in trial()]))
    assert (dataset["detected"]["header_line"], dataset["n_rows"]) == (4, 120)


def test_one_column_of_texts_is_not_split_at_spaces(api):
    assert api.upload(b"s\nStage I\nStage II\n")["first_rows"] == [
        {"s": "Stage I"},
        {"s": "Stage II"},
    ]


def test_a_repeating_index_is_no_feature(api):
    table = [[str(k % 60) if k else "", *row] for k, row in enumerate(trial())]
    assert [feature["name"] for feature in api.train(table)["features"]] == ["age", "arm"]


def test_a_uuid_in_parquet_is_text(api):
    key = uuid.UUID(int=2**127 + 255)
    content = parquet(pa.table({"key": pa.array([key.bytes], pa.uuid())}))
    assert api.upload(content)["first_rows"] == [{"key": str(key)}]
