import json

import numpy as np
import pytest
from tritonclient import http as triton
from tritonclient.utils import InferenceServerException

from tests import samples
from tests.api import ok, problem, records

ROWS = records(samples.table("pbc"))[:20]


@pytest.mark.parametrize("binary", [True, False])
def test_tritons_client_gets_the_same_numbers_as_predict(serve_demo, binary):
    server = serve_demo()
    assert any(None in row.values() for row in ROWS)  # which the client sends as NaN
    expected = server.api.curves({"id": "pbc"}, ROWS, times=[365, 1825])

    def tensor(name, datatype, cells):
        if datatype == "BYTES":
            array = np.array([str(cell or "") for cell in cells], object)
        else:
            array = np.array(cells, np.float64)
        return triton.InferInput(name, [len(cells)], datatype).set_data_from_numpy(array, binary)

    with triton.InferenceServerClient(server.url.removeprefix("http://")) as client:
        assert (client.is_server_live(), client.is_server_ready()) == (True, True)
        assert (client.is_model_ready("pbc", "1"), client.is_model_ready("pbc", "2")) == (
            True,
            False,
        )
        assert client.get_server_metadata()["name"] == "rsf"
        metadata = client.get_model_metadata("pbc")
        assert metadata["versions"] == ["1"]
        inputs = [
            tensor(m["name"], m["datatype"], [row[m["name"]] for row in ROWS])
            for m in metadata["inputs"]
        ]
        result = client.infer(
            "pbc", [*inputs, tensor("times", "FP64", [365, 1825])], "1", request_id="a"
        )
        assert result.get_response()["id"] == "a"
        for name in ("risk", "median", "survival", "chf"):
            assert np.array_equal(
                result.as_numpy(name), np.array([row[name] for row in expected], float), True
            )
        listed = [triton.InferRequestedOutput(each["name"], binary) for each in metadata["outputs"]]
        result = client.infer("pbc", [*inputs, tensor("times", "FP64", [1825, 9])], outputs=listed)
        areas = server.api.curves({"id": "pbc"}, ROWS, outputs=["rmst"], horizon=1825)
        assert result.as_numpy("rmst").tolist() == [row["rmst"] for row in areas]
        with pytest.raises(InferenceServerException, match="lacks 1 feature: 'stage'"):
            client.infer("pbc", inputs[:-1])


def body(**columns):
    return {
        "inputs": [
            {"name": k, "datatype": "FP32", "shape": [len(v), 1], "data": v}
            for k, v in columns.items()
        ]
    }


def test_a_narrow_float_means_its_decimal_and_warnings_are_passed_on(api):
    model = api.train(samples.trial(time=[1, 9], event=[1], times=[0.1, 0.2]), features=["times"])
    request = body(times=[[float(np.float32(0.1))], [0.2], [None]], times_=[5]) | {
        "outputs": [{"name": "survival"}]
    }
    answer = ok(api.post(f"/v2/models/{model['name']}/infer", json=request))
    (survival,) = answer["outputs"]
    assert (survival["shape"], survival["data"][:2]) == ([3, 1], [0, 1])
    assert json.loads(answer["parameters"]["warnings"])[0]["rows"] == [2]
    metadata = ok(api.get(f"/v2/models/{model['name']}"))
    assert metadata["optional_inputs"] == [{"name": "times_", "datatype": "FP64", "shape": [-1]}]


def test_quantiles_come_as_an_input_or_a_parameter_and_equal_those_of_predict(api):
    model = api.train(samples.trial(), params={"n_trees": 20, "intervals": True})
    url, request = f"/v2/models/{model['name']}/infer", body(age=[50], arm=["drug"])

    def outputs(**changes):
        answer = ok(api.post(url, json=request | changes))
        return {each["name"]: each for each in answer["outputs"] if "quantiles" in each["name"]}

    (expected,) = api.curves(model, [{"age": 50, "arm": "drug"}], quantiles=[0.1, 0.3], level=0.9)
    inputs = request["inputs"] + body(quantiles=[0.1, 0.3])["inputs"]
    found = outputs(inputs=inputs, parameters={"level": 0.9})
    assert {name: each["data"] for name, each in found.items()} == {
        name: expected[name] for name in ("quantiles", "quantiles_lower", "quantiles_upper")
    }
    assert found["quantiles"]["shape"] == [1, 2]
    (alone,) = outputs(parameters={"quantiles": 0.1}).values()
    assert (alone["data"], outputs()) == (expected["quantiles"][:1], {})
    refusal = ok(api.post(url, json=request | {"parameters": {"quantiles": 10}}), 422)
    assert "quantiles" in refusal["error"]


def test_a_median_that_is_not_reached_is_null_or_the_number_asked_for(api):
    model = api.train(samples.trial(event=[1, 0, 0, 0, 0, 0], time=[1, 9]))
    url, request = f"/v2/models/{model['name']}/infer", body(age=[50], arm=["drug"])

    def median(status=200, **parameters):
        asked = request | {"outputs": [{"name": "median"}], "parameters": parameters}
        return ok(api.post(url, json=asked), status)

    assert [median(**each)["outputs"][0]["data"] for each in ({}, {"null_as": 0})] == [[None], [0]]
    assert "`null_as` must be a number" in median(422, null_as="none")["error"]


@pytest.mark.parametrize(
    ("change", "hint"),
    [
        (lambda inputs: inputs[0].update(shape=[3]), "shape"),
        (lambda inputs: inputs[0].update(shape=[1], data=[1]), "number of rows"),
        (lambda inputs: inputs[0].pop("data"), "binary_data_size"),
        (lambda inputs: inputs.append(inputs[0]), "twice"),
        (lambda inputs: inputs.append(inputs[0] | {"name": "times", "data": [1, -1]}), "times"),
    ],
)
def test_errors_have_the_form_of_the_protocol(api, change, hint):
    model, request = api.train(samples.trial()), body(age=[50, 60], arm=["drug", "drug"])
    change(request["inputs"])
    assert hint in ok(api.post(f"/v2/models/{model['name']}/infer", json=request), 422)["error"]


def test_a_bare_nan_is_missing_on_v2_alone_and_a_text_keeps_it(api):
    label = 'a\\", NaN]\\'
    model = api.train(samples.trial(site=[label, "b"]), features=["age", "site"])
    request = json.dumps(body(age=[np.nan], site=[label]) | {"id": label})
    answer = ok(api.post(f"/v2/models/{model['name']}/infer", content=request))
    (expected,) = api.curves(model, [{"age": None, "site": label}])
    assert (answer["id"], answer["outputs"][0]["data"]) == (label, [expected["risk"]])
    for refused in (request.replace("[NaN]", "[Infinity]"), request[:-2]):
        ok(api.post(f"/v2/models/{model['name']}/infer", content=refused), 422)
    rows = json.dumps({"rows": [{"age": np.nan, "site": "b"}]})
    problem(api.post(f"/v1/models/{model['id']}/predict", content=rows), "invalid_json")


def test_every_listed_output_can_be_asked_for_and_the_answer_names_its_defaults(api):
    causes = [{"name": name, "values": [name]} for name in "ab"]
    roles = {"event": "end", "causes": causes, "features": ["age"]}
    model = api.train(samples.trial(end="aban"), params={"intervals": True}, **roles)
    url = f"/v2/models/{model['name']}"
    names = [each["name"] for each in ok(api.get(url))["outputs"]]
    request = body(age=[50]) | {"outputs": [{"name": name} for name in names]}
    answer = ok(api.post(f"{url}/infer", json=request))
    found = {each["name"]: each["data"] for each in answer["outputs"]}
    used = {"level": 0.95, "horizon": found["times"][-1]}
    assert list(found) == names
    assert {name: float(answer["parameters"][name]) for name in used} == used
    (expected,) = api.curves(model, [{"age": 50}], outputs=["rmst", "survival"], **used)
    assert found["rmst_lower"] == [expected["rmst_lower"]]
    assert found["incidence_upper_b"] == expected["causes"][1]["incidence_upper"]
