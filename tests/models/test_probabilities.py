"""Calibration, intervals, recalibration and hazard ratios, over HTTP."""

import csv
import io

import numpy as np
import pytest

from benchmarks import follow_up
from tests import samples
from tests.api import codes, ok, problem, records, warning
from tests.samples import trial

RECOMMENDED = {"blend": "cox", "calibrate": True, "intervals": True}
ROWS = [{"age": 45, "arm": "drug"}, {"age": 80, "arm": "control"}]
CAUSES = {"event": "end", "causes": [{"name": k, "values": [k]} for k in ("a", "b")]}


@pytest.fixture(scope="module")
def model(api):
    return api.train(trial(300), params=RECOMMENDED)


@pytest.fixture(scope="module")
def with_causes(api):
    table = trial(300, end=["a", "b", "a", "none"])
    return api.train(table, params=RECOMMENDED, exclude=["event"], **CAUSES)


def test_the_default_forest_reports_its_slope_and_names_the_cure(api):
    study = follow_up.independent(1500, np.random.default_rng(0))
    plain = api.train(study.table(), params={"n_trees": 100, "mtry": 1, "min_rows": 60})
    assert plain["calibration_slope"] > 1.3
    assert '{"blend": "cox", "calibrate": true, ' in warning(plain, "miscalibrated")["message"]
    for route in ("predict", "predict-history", "predict/plot"):
        body = {"subjects": []} if "history" in route else {"rows": records(study.table()[:2])}
        asked = api.post(
            f"/v1/models/{plain['id']}/{route}", json=body | {"level": 0.9, "times": [1]}
        )
        problem(asked, "no_intervals")
    problem(api.predict_file(plain, study.table()[:3], level=0.9), "no_intervals")
    problem(api.try_analyse(plain, "partial-dependence", feature="x0", level=0.9), "no_intervals")
    problem(api.get(f"/v1/models/{plain['id']}/hazard-ratios"), "no_cox_member")


def test_json_a_file_and_tensors_give_the_same_limits(api, with_causes):
    asked = {"times": [100, 400], "level": 0.9, "outputs": ["survival", "median", "rmst"]}
    found = api.curves(with_causes, ROWS, horizon=500, **asked)
    table = [["age", "arm"], *([*row.values()] for row in ROWS)]
    text = api.predict_file(with_causes, table, horizon=500, **asked).text
    for row, line in zip(found, csv.DictReader(io.StringIO(text)), strict=True):
        assert row["survival_lower"][1] < row["survival"][1] < row["survival_upper"][1]
        assert float(line["survival_lower_400"]) == row["survival_lower"][1]
        assert float(line["incidence_upper_b_100"]) == row["causes"][1]["incidence_upper"][0]
        assert float(line["median_lower"]) == row["median_lower"] < row["median"]
        assert float(line["rmst_upper"]) == row["rmst_upper"] > row["rmst"]
    assert "survival_lower" not in api.curves(with_causes, ROWS)[0]
    inputs = [
        {"name": "age", "shape": [1], "datatype": "FP64", "data": [45]},
        {"name": "arm", "shape": [1], "datatype": "BYTES", "data": ["drug"]},
        {"name": "times", "shape": [2], "datatype": "FP64", "data": [100, 400]},
    ]
    url = f"/v2/models/{with_causes['name']}/infer"
    tensors = ok(api.post(url, json={"inputs": inputs, "parameters": {"level": 0.9}}))["outputs"]
    tensors = {each["name"]: each["data"] for each in tensors}
    assert tensors["incidence_lower_a"] == found[0]["causes"][0]["incidence_lower"]
    usual = ok(api.post(url, json={"inputs": inputs, "outputs": [{"name": "median_lower"}]}))
    (at_95,) = api.curves(with_causes, ROWS[:1], level=0.95)
    assert usual["outputs"][0]["data"] == [at_95["median_lower"]]


def test_an_export_keeps_the_calibration_and_the_intervals(api, with_causes):
    content = api.get(f"/v1/models/{with_causes['id']}/export").content
    copy = ok(api.post("/v1/models/import", files={"file": content}, data={"name": "copy"}), 201)
    assert api.curves(copy, ROWS, level=0.9) == api.curves(with_causes, ROWS, level=0.9)
    assert copy["causes"] == with_causes["causes"]
    assert all(each["calibration_slope"] > 0 for each in copy["causes"])
    refusal = api.try_analyse(copy, "reweight", name="copy", weights=[1] * 20)
    problem(refusal, "training_rows_gone", 409)


@pytest.mark.parametrize("name", ["model", "with_causes"])
def test_plots_and_partial_dependence_have_bands(api, request, name):
    model = request.getfixturevalue(name)
    url, cause = f"/v1/models/{model['id']}/predict/plot", "a" if model["causes"] else None
    assert "opacity: 0.15" in api.post(url, json={"rows": ROWS, "level": 0.95}).text
    assert "opacity: 0.15" not in api.post(url, json={"rows": ROWS}).text
    for feature, mark in (("age", "opacity: 0.15"), ("arm", "LineCollection")):
        asked = {"feature": feature, "times": [300], "level": 0.95, "cause": cause}
        job = ok(api.try_analyse(model, "partial-dependence", **asked), 202)
        what, found = "incidence" if cause else "survival", job["result"]
        assert found[f"{what}_lower"][0] < found[what][0] < found[f"{what}_upper"][0]
        assert mark in api.get(f"/v1/jobs/{job['id']}/plot").text


def test_hazard_ratios_show_each_feature_and_cause(api, model, with_causes):
    age, arm = ok(api.get(f"/v1/models/{model['id']}/hazard-ratios"))["features"]
    assert (arm["values"], arm["reference"], arm["ratios"][0]) == (
        ["control", "drug"],
        "control",
        1,
    )
    assert 0.25 < arm["ratios"][1] < 0.6  # the truth is 0.37
    assert age["ratios"][0] < age["ratios"][age["values"].index(age["reference"])] == 1
    url = f"/v1/models/{with_causes['id']}/hazard-ratios"
    assert [each["cause"] for each in ok(api.get(url))["features"]] == ["a", "a", "b", "b"]
    assert len(ok(api.get(url, params={"cause": "B"}))["features"]) == 2


def test_a_recalibrated_model_fits_its_new_site_whose_rows_then_count_as_seen(api, model):
    table = samples.recoded(
        trial(400, seed=5, z=range(400)), "time", lambda t: str(int(t) // 2 + 1)
    )
    numbers = iter(range(400))
    table = samples.recoded(table, "age", lambda age: f"{age}.{next(numbers):03}")
    site = api.upload([[name.upper() for name in table[0]], *table[1:]])
    made = api.analyse(model, "recalibrate", name="site", dataset_id=site["id"])["model"]
    (record,) = made["recalibrations"]
    assert record["corrections"][0] == {
        "cause": None,
        "factor": pytest.approx(2, rel=0.2),
        "slope": 1,
    }
    before, after = (
        api.analyse(each, "evaluate", dataset_id=site["id"], times=[200]) for each in (model, made)
    )
    assert before["observed_expected"][0] > 1.3 > 1.1 > after["observed_expected"][0] > 0.9
    assert ["training_rows_reused" in codes(each) for each in (before, after)] == [False, True]
    assert "training_rows_reused" in api.predict_file(made, table).headers["RSF-Warnings"]
    assert "recalibrated_elsewhere" in codes(api.analyse(made, "evaluate"))
    assert made["oob_error"] == pytest.approx(model["oob_error"])

    again = api.analyse(made, "reweight", name="site", weights=[1] * 20)
    assert (codes(again), again["model"]["recalibrations"]) == (["recalibration_dropped"], [])
    same = api.curves(again["model"], ROWS, times=[300], level=0.9)[0]
    for name, value in api.curves(model, ROWS, times=[300], level=0.9)[0].items():
        assert same[name] == pytest.approx(value)


def test_a_recalibration_needs_events_and_every_cause(api, model, with_causes):
    few = api.upload(trial(12, event=[1, 0, 0, 0], end=["a", "b"]))["id"]
    problem(api.try_analyse(model, "recalibrate", name="few", dataset_id=few), "no_events")
    asked = {"name": "few", "dataset_id": few, "event_values": ["a"]}
    problem(api.try_analyse(with_causes, "recalibrate", **asked), "invalid_causes")


def test_a_fixed_weight_can_be_swept(api):
    model = api.train(trial(), params={"blend": "cox", "forest_weight": 0})
    assert model["blend"]["forest_weight"] == 0
    assert model["oob_error"] == pytest.approx(model["blend"]["cox_error"])
    cells = api.analyse(model, "sweep", grid={"blend": ["cox", "none"]})["cells"]
    assert cells[1]["oob_error"] == pytest.approx(model["blend"]["forest_error"])
    problem(api.try_train(trial(), params={"forest_weight": 0.5}), "invalid_params")


def test_every_way_of_predicting_warns_before_the_first_entry(api):
    table = follow_up.age_scale(200, np.random.default_rng(0)).table()
    model, rows = api.train(table, entry="entry"), records(table[:3])
    assert "before_first_entry" in codes(model)
    assert "before_first_entry" in codes(api.predict(model, rows, times=[60]))
    assert "before_first_entry" in api.predict_file(model, table[:3], times=[60]).text
    later = api.predict(
        model, [rows[0], rows[1] | {"entry": 20}], times=[1], elapsed_column="entry"
    )
    assert warning(later, "before_first_entry")["rows"] == [1]
