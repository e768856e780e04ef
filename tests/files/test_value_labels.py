"""A code of a labelled SPSS or Stata column means its label."""

import io

import pandas as pd
import pytest

from app.engine import load_forest
from app.engine.values import Codes
from tests.api import codes, ok, problem
from tests.exports import scored
from tests.files.cases import written

FRAME = pd.DataFrame({"time": range(1, 61), "event": [1, 1, 0, 2] * 15, "sex": [1] * 30 + [2] * 30})
LABELS = {"sex": {1: "male", 2: "female"}, "event": {0: "alive", 1: "dead", 2: "transplant"}}
CONTENT = written("sav", FRAME, variable_value_labels=LABELS)


@pytest.mark.parametrize("kind", ["sav", "dta"])
def test_a_code_predicts_as_its_label_does(api, kind):
    model = api.train(written(kind, FRAME, variable_value_labels=LABELS), event_values=[1])
    answer = api.predict(model, [{"sex": each} for each in ("male", 1, "1.0", 2)], times=[20])
    male, *same, female = answer["predictions"]
    assert (same, answer["warnings"]) == ([male, male], [])
    assert male != female
    rows = scored(api.predict_file(model, b"sex\n1\n2\n3\n", times="20"))
    assert [float(r["survival_20"]) for r in rows[:2]] == male["survival"] + female["survival"]
    assert [row["warnings"] for row in rows] == ["", "", "unseen_label"]
    forest = load_forest(io.BytesIO(api.get(f"/v1/models/{model['id']}/export").content))
    assert forest.predict({"sex": [1]}, times=[20]).survival[0].tolist() == male["survival"]


def test_a_code_names_an_event_or_a_cause(api):
    dataset = api.upload(CONTENT)
    model = api.train(dataset, event_values=[1])
    assert model["outcome"]["events"] == [{"label": "dead", "count": 30}]
    assert "unused_event_value" not in codes(model)
    causes = [{"name": "death", "values": [1]}, {"name": "other", "values": [2]}]
    assert [c["n_events"] for c in api.train(dataset, causes=causes)["causes"]] == [30, 15]
    causes[1]["values"] = ["dead"]
    problem(api.try_train(dataset, causes=causes), "invalid_causes")


def test_another_data_set_may_have_codes_or_labels(api):
    labelled, coded = api.upload(CONTENT), api.upload(FRAME.to_csv(index=False).encode())
    model = api.train(labelled, event_values=[1])
    one, other = (
        api.analyse(model, "forecast", dataset_id=each["id"], times=[5])
        for each in (labelled, coded)
    )
    assert one | {"warnings": [], "dataset_id": ""} == other | {"warnings": [], "dataset_id": ""}
    assert (
        ok(api.get(f"/v1/datasets/{labelled['id']}"))["columns"][2]["value_labels"]["1"] == "male"
    )


def test_a_model_that_was_trained_on_codes_takes_a_labelled_file(api):
    plain = FRAME.to_csv(index=False).encode()
    model = api.train(plain, event_values=[1])
    one, other = (scored(api.predict_file(model, each)) for each in (CONTENT, plain))
    assert [row["risk"] for row in one] == [row["risk"] for row in other]


def test_codes_that_could_be_other_labels_are_not_translated():
    assert [Codes({"1": "0", "2": "1"}).label(text) for text in "012"] == list("012")
