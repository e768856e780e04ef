"""The limits, on a real server whose memory is capped."""

import gzip
import resource
import zipfile
from io import BytesIO

import openpyxl
import pyarrow as pa
import pytest

from tests.api import ok, problem
from tests.files.forms import parquet
from tests.samples import to_csv, trial

CAP = 1536 << 20
MIB_OF_ROWS = b"1,1\n" * (1 << 18)


@pytest.fixture
def capped(run):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))

    return lambda **settings: run("serve", options={"preexec_fn": cap}, **settings).api


def refused(response, code, setting, status=422):
    assert f"RSF_{setting}" in problem(response, code, status)["detail"]


def test_each_limit_is_named_when_it_is_passed(capped):
    api = capped(
        max_upload_bytes=50_000,
        max_json_bytes=5000,
        max_rows=200,
        max_columns=5,
        max_answer_numbers=99,
    )
    refused(api.try_upload(b"a\n" + b"1\n" * 25_000), "body_too_large", "MAX_UPLOAD_BYTES", 413)
    refused(api.try_upload(trial(201)), "too_many_rows", "MAX_ROWS")
    refused(api.try_upload(trial(a=[1], b=[2])), "too_many_columns", "MAX_COLUMNS")
    model, row = api.train(trial(200)), {"age": 50, "arm": "drug"}
    refused(api.predict_file(model, trial(201)), "too_many_rows", "MAX_ROWS")
    refused(api.try_predict(model, [row] * 500), "body_too_large", "MAX_JSON_BYTES", 413)
    assert "predict-file" in problem(api.try_predict(model, [row]), "answer_too_large")["detail"]


def test_a_body_with_no_length_is_refused_before_it_fills_the_memory(capped):
    api = capped(max_upload_bytes=10 << 20)

    def endless(start):
        yield start
        yield from (MIB_OF_ROWS for _ in range(2 * CAP >> 20))

    part = b'--x\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n'
    form = {"Content-Type": "multipart/form-data; boundary=x"}
    response = api.post("/v1/datasets", content=endless(part), headers=form)
    refused(response, "body_too_large", "MAX_UPLOAD_BYTES", 413)
    refused(
        api.post("/v1/datasets/records", content=endless(b"[")),
        "body_too_large",
        "MAX_JSON_BYTES",
        413,
    )


def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(capped):
    api = capped(max_unpacked_bytes=64 << 20)
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", MIB_OF_ROWS * 70)
    repeats = pa.DictionaryArray.from_arrays(pa.array([0] * 1_000_000, pa.int8()), ["x" * 10_000])
    for bomb in (
        gzip.compress(MIB_OF_ROWS) * 10_000,
        packed.getvalue(),
        parquet(pa.table({"a": repeats})),
    ):
        refused(api.try_upload(bomb), "unpacked_too_large", "MAX_UNPACKED_BYTES", 413)
    imported = api.post("/v1/models/import", files={"file": packed.getvalue()})
    refused(imported, "unpacked_too_large", "MAX_UNPACKED_BYTES", 413)
    book, sparse = openpyxl.Workbook(), BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = "corner"
    book.save(sparse)
    refused(api.try_upload(sparse.getvalue()), "unreadable_file", "MAX_UNPACKED_BYTES")
    api.upload(gzip.compress(to_csv(trial())))


def test_a_job_that_cannot_fit_in_memory_is_refused_with_its_estimate(capped):
    api = capped()
    dataset = api.upload(trial(50_000))
    refusal = problem(
        api.try_train(dataset, params={"n_trees": 20_000, "min_rows": 1}), "not_enough_memory"
    )
    assert "GiB" in refusal["detail"]
    assert f"{CAP:,}" in refusal["detail"]
    assert ok(api.get("/v1/models"))["items"] == []
    api.train(dataset)
