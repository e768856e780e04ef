import numpy as np
import pytest

from app.common.time_units import in_unit
from app.engine.choices import rounded_range
from tests.api import ok, problem, warning
from tests.samples import recoded, trial

SAID = {"description": "For <triage>\nonly", "tags": ["lung", "ä b"], "time_unit": "months"}
ROW = {"age": 70, "arm": "drug"}


def said_of(model):
    return {name: model[name] for name in SAID}


def test_what_is_said_of_a_model_can_change_and_travels_with_it(api):
    model = api.train(trial(), **SAID)
    url = f"/v1/models/{model['id']}"
    assert said_of(model) == SAID
    changed = SAID | {"time_unit": "cycles"}
    assert said_of(ok(api.patch(url, json={"time_unit": "cycles"}))) == changed
    exported = api.get(f"{url}/export").content
    copied = ok(api.post("/v1/models/import", files={"file": exported}), 201)
    reweighted = api.analyse(model, "reweight", name="r", weights=[1] * 20)["model"]
    assert said_of(copied) == said_of(reweighted) == changed
    nothing = {"description": None, "tags": [], "time_unit": None}
    assert said_of(ok(api.patch(url, json=nothing))) == said_of(api.train(trial())) == nothing
    for bad in ({"tags": ["a,b"]}, {"tags": "a"}, {"description": "\0"}, {"name": "x"}):
        problem(api.patch(url, json=bad), "invalid_request")


def test_models_are_listed_by_a_whole_tag(api):
    tags = [["a%", "é\\"], ["ab", "A%"], ["a%", "a%"]]
    ids = [api.train(trial(), tags=own, params={"n_trees": 1})["id"] for own in tags]
    for tag, found in {"a%": [2, 0], "é\\": [0], "a": [], "A%": [1]}.items():
        listed = ok(api.get("/v1/models", params={"tag": tag}))["items"]
        assert [each["id"] for each in listed] == [ids[k] for k in found]


def test_times_from_dates_count_days_and_cannot_be_called_otherwise(api):
    dates = {"joined": ["2020-01-01", "2020-03-01"], "left": ["2020-06-01", "", "2021-02-01"]}
    dataset = api.upload([row[2:] for row in trial(**dates)])
    roles = {"time": {"start": "joined", "end": "left", "cutoff": "2021-12-31"}, "event": None}
    problem(api.try_train(dataset, time_unit="Months", **roles), "invalid_time_unit")
    model = api.train(dataset, **roles)
    url = f"/v1/models/{model['id']}"
    problem(api.patch(url, json={"time_unit": "years"}), "invalid_time_unit")
    signature = ok(api.get(f"{url}/signature"))
    assert (model["time_unit"], signature["time_unit"]) == ("days", "days")
    assert signature["start_column"] == "joined"


def test_the_signature_is_enough_to_predict_and_shows_no_subjects_value(api):
    table = trial(weight=["61.37 kg", "", "118.94 kg"], id=range(120))
    params = {"blend": "cox", "calibrate": True, "intervals": True}
    model = api.train(table, params=params, id_column="id", **SAID)
    signature = ok(api.get(f"/v1/models/{model['name']}/signature"))
    _, arm, weight = signature["features"]
    assert (arm["kind"], arm["labels"], arm["min"]) == ("factor", ["control", "drug"], None)
    assert [weight[k] for k in ("min", "max", "unit", "has_missing")] == [61, 119, "kg", True]
    longest = max(int(row[0]) for row in table[1:])
    assert 0.9 * longest < signature["follow_up"] < longest
    assert [signature[k] for k in ("time_unit", "id_column", "causes")] == ["months", "id", []]
    row = {k["name"]: k["labels"][0] if k["labels"] else k["max"] for k in signature["features"]}
    asked = {"outputs": signature["outputs"][1:], "horizon": 100, "times": [100], "strict": True}
    asked |= {"level": 0.9 * signature["has_intervals"], "extrapolate": signature["has_tail"]}
    assert set(signature["outputs"]) < set(api.curves(model, [row], **asked)[0])


@pytest.mark.parametrize(
    ("entry_of", "is_late"),
    [(None, False), (lambda _: 5000, True), (lambda time: time % 2 * (time - 1), True)],
    ids=["none", "all before the first event", "some"],
)
def test_the_signature_says_whether_any_subject_entered_late(api, entry_of, is_late):
    header, *rows = recoded(trial(), "time", lambda time: int(time) + 5000)
    table = [[*header, "entry"], *([*row, entry_of and entry_of(row[0])] for row in rows)]
    model = api.train(table, entry=entry_of and "entry", features=["age"])
    assert ok(api.get(f"/v1/models/{model['id']}/signature"))["has_entry"] == is_late


def test_a_rounded_range_holds_the_range_and_is_little_wider():
    rng = np.random.default_rng(0)
    ends = np.sort(rng.normal(size=(500, 2))) * 10.0 ** rng.integers(-12, 12, (500, 1))
    for low, high in ends.tolist():
        lower, upper = rounded_range(low, high)
        assert lower < low < high < upper
        assert upper - lower < 1.2 * (high - low)


@pytest.mark.parametrize(
    ("ends", "rounded"),
    [((0, 1), (0, 1)), ((0, 0), (0, 0)), ((0.3, 0.7), (0.3, 0.7)), ((7.77, 7.77), (7.7, 7.8))],
)
def test_a_round_range_stays_and_a_constant_is_rounded_too(ends, rounded):
    assert rounded_range(*ends) == rounded


def test_warnings_name_the_unit_that_any_server_has_set(start):
    one, other = start(), start(worker=False)
    model = one.train(trial(), time_unit="cycles")
    for unit in ("cycles", "hours", "cycles"):
        ok(one.patch(f"/v1/models/{model['id']}", json={"time_unit": unit}))
        for _ in range(2):  # in a thread, and then on the event loop
            late = warning(other.predict(model, [ROW], times=[99_000]), "beyond_follow_up")
            assert f"99000 {unit} is past" in late["message"]


@pytest.mark.parametrize(
    ("message", "named"),
    [
        ("Up to the time 1, and the time 2.5.", "Up to 1 year, and 2.5 years."),
        ("It's null at the times 3, 1e+06: why.", "It's null at 3, 1e+06 years: why."),
        ("Their elapsed time plus 4: most", "Their elapsed time plus 4 years: most"),
        ("For 'the time 5' or \"it's the time 6\".", "For 'the time 5' or \"it's the time 6\"."),
    ],
)
def test_only_a_warnings_own_times_get_the_unit(message, named):
    assert in_unit(message, "years") == named


def test_the_warnings_of_files_tensors_and_jobs_name_the_unit(api):
    model, late = api.train(trial(), time_unit="cycles"), {"times": [99_000]}
    inputs = ("age", "FP64", 70), ("arm", "BYTES", "a"), ("times", "FP64", 99_000)
    tensors = [{"name": k, "shape": [1], "datatype": kind, "data": [v]} for k, kind, v in inputs]
    url = f"/v1/models/{model['id']}"
    for text in (
        api.predict_file(model, trial(), **late).headers["RSF-Warnings"],
        api.get(f"{url}/out-of-bag", params=late).headers["RSF-Warnings"],
        api.post(f"{url}/predict/plot", json={"rows": [ROW]} | late).headers["RSF-Warnings"],
        api.post(f"{url}/explain", json={"rows": [ROW], "time": 99_000}).text,
        api.post(f"/v2/models/{model['id']}/infer", json={"inputs": tensors}).text,
        str(api.analyse(model, "evaluate", **late)["warnings"]),
    ):
        assert "99000 cycles" in text
        assert "time 99000" not in text
