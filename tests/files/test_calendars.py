"""Dates and durations that a file stores as counts."""

import datetime
import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from app.files.formats import calendars
from tests.api import ok, problem, warning
from tests.exports import scored
from tests.files.cases import written

DAY = datetime.date(2020, 3, 4)
SINCE_1960 = (DAY - datetime.date(1960, 1, 1)).days
IN_SPSS = 86400 * (DAY - datetime.date(1582, 10, 14)).days
NOON = "2020-03-04 12:00:00"
FORMATS = {  # each display format with a count, and what that means
    "dta": {
        "%tdDD/NN/CCYY": (SINCE_1960, "2020-03-04"),
        "%dM_d,_CY": (SINCE_1960, "2020-03-04"),
        "%-td": (-1, "1959-12-31"),
        "%tcDDmonCCYY_HH:MM": ((SINCE_1960 + 0.5) * 86400e3, NOON),
        "%tc": (1250, "1960-01-01 00:00:01.250000"),
        "%tC": ((SINCE_1960 + 0.5) * 86400e3 + 27e3, NOON),
        "%tcHH:MM:SS": (36 * 3600e3, 1.5),
        "%tw": (60 * 52 + 9, "2020-03-04"),
        "%tmMon_CCYY": (722, "2020-03-01"),
        "%tq": (241, "2020-04-01"),
        "%th": (121, "2020-07-01"),
        "%ty": (2020, 2020),
        "%9.0g": (722, 722),
    },
    "sav": {
        **dict.fromkeys(("MOYR8", "QYR8", "WKYR10", "ADATE10"), (IN_SPSS, "2020-03-04")),
        **dict.fromkeys(("DATETIME20", "YMDHMS19"), (IN_SPSS + 43200, NOON)),
        **dict.fromkeys(("TIME8", "DTIME11", "MTIME8"), (120 * 3600, 5)),
        **dict.fromkeys(("WKDAY3", "MONTH3", "F8.2"), (3, 3)),
    },
    "xport": {
        **dict.fromkeys(("MONYY7.", "YYQ6.", "E8601DA10.", "DATE9."), (SINCE_1960, "2020-03-04")),
        **dict.fromkeys(("DATETIME22.3", "DTDATE9."), ((SINCE_1960 + 0.5) * 86400, NOON)),
        **dict.fromkeys(("TIME8.2", "HHMM5.", "MMSS8."), (120 * 3600, 5)),
        "BEST12.": (3, 3),
    },
}


@pytest.mark.parametrize("kind", FORMATS)
def test_a_display_format_says_what_a_number_counts(api, kind):
    formats = {f"v{k}": each for k, each in enumerate(FORMATS[kind])}
    frame = pd.DataFrame({v: [float(FORMATS[kind][f][0]), np.nan] for v, f in formats.items()})
    dataset = api.upload(written(kind, frame.assign(k=[1, 2]), variable_format=formats))
    first, second = dataset["first_rows"]
    assert {f: first[v] for v, f in formats.items()} == {f: v[1] for f, v in FORMATS[kind].items()}
    assert {second[v] for v in formats} == {None}


@pytest.mark.parametrize(("kind", "display"), [("sav", "DTIME11"), ("xport", "TIME8.")])
def test_durations_of_many_hours_are_days_in_training_and_in_predicting(api, kind, display):
    hours = np.arange(2, 121, 2.0)
    frame = pd.DataFrame({"time": hours * 3600, "event": 1, "wait": hours * 3600})
    content = written(kind, frame, variable_format={"time": display, "wait": display})
    model = api.train(content)
    assert (model["features"][0]["max"], model["reading"]["durations"]) == (5, ["time", "wait"])
    (curve,) = api.curves(model, [{"wait": "5 days"}], times=[4.5])
    last = scored(api.predict_file(model, content, times="4.5"))[-1]
    assert float(last["survival_4.5"]) == curve["survival"][0] > 0


def test_a_model_that_was_trained_on_the_counts_still_gets_them(api):
    frame = pd.DataFrame({"time": range(1, 41), "event": 1, "month": np.arange(700.0, 740)})
    model = api.train(plain := written("dta", frame))
    dated = written("dta", frame, variable_format={"month": "%tm"})
    assert scored(api.predict_file(model, dated)) == scored(api.predict_file(model, plain))


def test_one_date_out_of_range_is_named_and_never_taken_for_a_blank(api):
    frame = pd.DataFrame({"start": [0.0] * 4, "end": [10, 20, 1e9, 30], "x": [1, 2, 3, 4]})
    formats = {"start": "DATE9.", "end": "DATE9."}
    dataset = api.upload(written("xport", frame, variable_format=formats))
    assert warning(dataset, "date_out_of_range")["lines"] == [4]
    span = {"start": "start", "end": "end", "cutoff": "1960-12-31"}
    refusal = api.post(f"/v1/datasets/{dataset['id']}/outcome", json={"time": span})
    assert problem(refusal, "invalid_time")["errors"][0]["line"] == 4


@pytest.mark.parametrize(
    "frequency",
    ["D", "2D", "W", "W-WED", "W-SAT", "M", "Q", "Q-MAR", "Y", "Y-JUN", "h", "min", "s"],
)
def test_a_period_is_its_start(frequency):
    periods = pd.period_range("1969-11-20", periods=200, freq=frequency)
    texts = calendars.of_period(periods.freqstr).texts(periods.asi8.astype(float))
    assert list(pd.to_datetime(texts.to_pylist())) == list(periods.start_time)


def test_periods_and_zones_in_parquet(api):
    ends = pd.to_datetime(["2025-01-01", "2025-07-01"])
    frame = pd.DataFrame(
        {
            "month": pd.PeriodIndex(["2022-11", None], freq="M"),
            "berlin": ends.tz_localize("Europe/Berlin"),
            "utc": ends.tz_localize("UTC"),
        }
    )
    dataset = ok(api.try_upload(frame.to_parquet()), 201)
    assert [list(row.values()) for row in dataset["first_rows"]] == [
        ["2022-11-01", "2025-01-01 00:00:00+01:00", "2025-01-01 00:00:00+00:00"],
        [None, "2025-07-01 00:00:00+02:00", "2025-07-01 00:00:00+00:00"],
    ]
    assert {column["kind"] for column in dataset["columns"]} == {"date"}


def test_a_period_is_known_in_a_process_without_pandas():
    program = """
import io, sys
from app.files.reading.reader import ReadOptions, Settings, open_file
with open_file(io.BytesIO(sys.stdin.buffer.read()), ReadOptions(), Settings()) as reader:
    print(reader.read_whole().table.columns["quarter"].texts[0])
"""
    pd.DataFrame({"quarter": pd.PeriodIndex(["2022Q2"], freq="Q")}).to_parquet(file := io.BytesIO())
    found = subprocess.check_output([sys.executable, "-c", program], input=file.getvalue())
    assert found.strip() == b"2022-04-01"
