"""Parquet, SAS, SPSS and Stata."""

import datetime
import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.api import codes, problem, warning
from tests.exports import assert_is_base, export, scored
from tests.files.cases import written
from tests.files.forms import parquet

BASE = pd.read_csv(io.BytesIO(export("base.csv")))


@pytest.fixture(params=["stata.dta", "sas.sas7bdat", "dta", "sav", "zsav", "xport", "old xport"])
def content(request):
    if "." in request.param:
        return export(request.param)
    options = {"zsav": {"compress": True}, "old xport": {"file_format_version": 5}}
    kind = request.param.removeprefix("z").removeprefix("old ")
    return written(kind, BASE, **options.get(request.param, {}))


def kinds(dataset):
    return {column["name"]: column["kind"] for column in dataset["columns"]}


def test_a_statistics_program_s_file_is_read_as_its_table(api, content):
    dataset = api.upload(content)
    assert dataset["detected"]["program"] in ("SAS", "SPSS", "Stata")
    assert dataset["columns"] == api.upload(export("base.csv"))["columns"]
    model = assert_is_base(api, dataset, id_column="id")
    assert scored(api.predict_file(model, gzip.compress(content)))[-1]["id"] == "S040"


def test_a_file_that_is_cut_short_is_refused(api, content):
    problem(api.try_upload(content[: len(content) * 3 // 4 - 1]), "unreadable_file")


@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused(api, content):
    rng = np.random.default_rng(0)
    for _ in range(3):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(40, len(damaged), 30)] = rng.integers(256, size=30)
        assert api.try_upload(damaged.tobytes()).status_code in (201, 413, 422)


def test_the_limits_hold(start):
    content = export("stata.dta")
    problem(start(max_rows=39).try_upload(content), "too_many_rows")
    problem(start(max_columns=4).try_upload(content), "too_many_columns")


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels_dates_and_declared_missing_values(api, kind):
    day = datetime.date(2020, 3, 4)
    frame = pd.DataFrame({"sex": [1, 2, 1], "age": [50, 99, 61], "day": [day] * 3})
    labels = {"sex": {1: "male", 2: "female", 3: "other"}, "age": {99: "refused"}}
    if kind == "sav":
        frame["bili"], missing = [1.5, -9, None], {"missing_ranges": {"bili": [-9]}}
    else:
        frame["bili"], missing = [1.5, "a", None], {"missing_user_values": {"bili": ["a"]}}
    content = written(kind, frame, variable_value_labels=labels, **missing)
    dataset = api.upload(content)
    assert dataset["first_rows"][1] == {
        "sex": "female",
        "age": 99,
        "day": "2020-03-04",
        "bili": None,
    }
    assert kinds(dataset) == {"sex": "factor", "age": "numeric", "day": "date", "bili": "numeric"}
    assert "99 = refused" in warning(dataset, "partly_labelled")["message"]
    assert "partly_labelled" not in codes(api.upload(content, missing=["99"]))


def test_a_stata_float_is_its_shortest_decimal(api):
    file = io.BytesIO()
    pd.DataFrame({"x": np.float32([58.7])}).to_stata(file, write_index=False)
    assert api.upload(file.getvalue())["first_rows"] == [{"x": 58.7}]


@pytest.mark.parametrize("encoding", ["DELTA_LENGTH_BYTE_ARRAY", "DELTA_BYTE_ARRAY"])
def test_delta_encoded_text(api, encoding):
    file = io.BytesIO()
    pq.write_table(pa.table(BASE), file, use_dictionary=["arm"], column_encoding={"id": encoding})
    assert api.upload(file.getvalue())["columns"] == api.upload(export("base.csv"))["columns"]


def test_a_categorical_of_numbers_is_a_factor_and_an_index_no_feature(api):
    frame = BASE.drop(columns="id").assign(site=pd.Categorical([3, 1, 2, 7] * 10))
    frame.index = pd.MultiIndex.from_product([range(10), range(4)])
    model = api.train(frame.to_parquet())
    assert kinds({"columns": model["features"]}) == {
        "age": "numeric",
        "arm": "factor",
        "site": "factor",
    }
    assert model["warnings"] == []


def test_a_far_date_in_int96(api):
    file, table = io.BytesIO(), pa.table({"end": [datetime.datetime(9999, 12, 31)]})
    pq.write_table(table, file, use_deprecated_int96_timestamps=True, store_schema=False)
    assert api.upload(file.getvalue())["first_rows"][0]["end"].startswith("9999-12-31")


def test_a_column_of_lists_is_left_out_unless_the_model_needs_it(api):
    lists = pa.array([[1, 2]] * 40)
    content = parquet(pa.table(BASE).add_column(1, "visits", lists))
    dataset = api.upload(content)
    assert warning(dataset, "nested_column")["column"] == "visits"
    model = assert_is_base(api, dataset, id_column="id")
    rows = scored(api.predict_file(model, content))
    assert {row["warnings"] for row in rows} == {"training_rows_reused"}
    problem(
        api.predict_file(model, parquet(pa.table(BASE).set_column(1, "age", lists))),
        "unreadable_file",
    )


def test_a_file_to_predict_is_read_by_labels_where_training_was(api):
    labels = {"variable_value_labels": {"pain": {1: "none", 2: "bad"}}}
    model = api.train(written("dta", BASE.assign(pain=[1, 2] * 20), **labels), id_column="id")
    rows = scored(
        api.predict_file(model, written("dta", BASE[:3].assign(pain=[1, 8, 9]), **labels))
    )
    assert [row["warnings"] for row in rows] == ["", "unseen_label", "unseen_label"]
