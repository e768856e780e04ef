import numpy as np
import pytest

import rsf
from tests.api import codes, eventually, ok
from tests.samples import trial

PATIENTS = [{"age": 70, "arm": "drug"}, {"age": 35, "arm": "control"}]


def test_each_cell_of_a_sweep_is_what_training_would_give(api):
    dataset = api.upload(trial())
    model = api.train(dataset, params={"min_events": 2, "sampling": "subsample"})
    grid = {"granularity": [None, 3], "sampling": ["bootstrap", "subsample"]}
    result = api.analyse(model, "sweep", grid=grid)
    assert [cell["params"]["granularity"] for cell in result["cells"]] == [None, None, 3, 3]
    assert result["cells"][1] == {
        "params": model["params"],
        "oob_error": model["oob_error"],
        "skill": api.analyse(model, "evaluate")["skill"],
    }
    for cell in result["cells"]:
        assert api.train(dataset, params=cell["params"])["oob_error"] == cell["oob_error"]
    assert result["best"]["oob_error"] == min(cell["oob_error"] for cell in result["cells"])


def test_a_sweep_compares_split_rules_and_explains_a_null(api, pbc):
    grid = {"max_depth": [None, 0], "split_rule": ["logrank", "logrank_score", "random"]}
    result = api.analyse(pbc, "sweep", grid=grid)
    errors = [cell["oob_error"] for cell in result["cells"]]
    assert (errors[3:], codes(result)) == ([None] * 3, ["undefined_error"])
    assert len(set(errors[:3])) == 3
    assert max(errors[:3]) < 0.21


@pytest.mark.slow
def test_a_sweep_reports_progress_and_can_be_cancelled(api, pbc):
    job = ok(api.try_analyse(pbc, "sweep", wait=0, grid={"seed": list(range(1000))}), 202)
    url = f"/v1/jobs/{job['id']}"
    eventually(lambda: ok(api.get(url))["progress"]["done"] > 200)
    assert ok(api.get(url))["progress"]["total"] == 100_000
    assert ok(api.post(f"{url}/cancel"))["result"] is None
    assert api.analyse(pbc, "vimp")["oob_error"] == pbc["oob_error"]


def test_python_reweights_as_the_service_does_and_keeps_no_stale_calibration(api):
    header, *rows = table = trial()
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    age, time, event = (np.array(columns[name], float) for name in ("age", "time", "event"))
    data = rsf.SurvivalData.from_columns({"age": age}, time, event)
    params, weights = {"n_trees": 25, "calibrate": True, "seed": 1}, [1] * 4 + [0] * 21
    fitted = rsf.fit(data, rsf.Params(**params))
    again = rsf.reweight(fitted, data, weights)
    model = api.train(table, features=["age"], params=params)
    made = api.analyse(model, "reweight", name="few", weights=weights)["model"]
    asked = {"times": [300, 3000], "extrapolate": True}
    (served,) = api.curves(made, [{"age": 70}], **asked)
    ours, before = (k.forest.predict({"age": [70]}, **asked).survival[0] for k in (again, fitted))
    assert ours == pytest.approx(served["survival"])
    assert ours != pytest.approx(before, abs=0.005)
    # Some rows are in the bag of all four trees that count.
    assert np.isnan(again.out_of_bag.risk).any()
    assert 0 < again.calibration_slope == pytest.approx(made["calibration_slope"])
    with pytest.raises(rsf.InvalidInputError, match="Use reweight"):
        fitted.forest.with_weights(weights)
    backwards = rsf.SurvivalData.from_columns({"age": age[::-1]}, time[::-1], event[::-1])
    with pytest.raises(rsf.InvalidInputError, match="training rows"):
        rsf.reweight(fitted, backwards, weights)


def test_given_weights_are_scaled_stored_and_respected(api):
    model = api.train(trial(), params={"n_trees": 3})

    def weighted(weights):
        return api.analyse(model, "reweight", name="weighted", weights=weights)["model"]

    def survival(model):
        return np.array([row["survival"] for row in api.curves(model, PATIENTS)])

    first, second, mixed = weighted([5, 0, 0]), weighted([0, 1, 0]), weighted([1, 3, 0])
    assert (mixed["tree_weights"], mixed["version"], mixed["status"]) == (
        [0.25, 0.75, 0],
        3,
        "succeeded",
    )
    assert ok(api.get("/v1/models/weighted")) == mixed
    assert survival(mixed) == pytest.approx(survival(first) / 4 + survival(second) * 3 / 4)
    assert len({each["oob_error"] for each in (model, first, second, mixed)}) == 4
    vimp = ok(api.get("/v1/models/weighted/vimp"))
    assert vimp["variables"] == api.analyse(mixed, "vimp")["variables"]
    assert vimp["variables"] != api.analyse(model, "vimp")["variables"]
    assert api.analyse(mixed, "evaluate")["harrell_c"] == pytest.approx(1 - mixed["oob_error"])
    assert weighted([2, 2, 2])["oob_error"] == pytest.approx(model["oob_error"], abs=2e-3)


def test_fitted_weights_lower_the_brier_score_even_without_the_training_rows(api):
    model, other = api.train(trial()), api.upload(trial(300, seed=1))["id"]
    reused = api.analyse(model, "reweight", name="fitted", dataset_id=model["dataset_id"])
    assert codes(reused) == ["training_rows_reused"]
    ok(api.delete(f"/v1/datasets/{model['dataset_id']}"), 204)
    fitted = api.analyse(model, "reweight", name="fitted", dataset_id=other)["model"]
    assert (fitted["oob_error"], codes(fitted)) == (None, ["training_rows_gone"])
    before, after = (api.analyse(each, "evaluate", dataset_id=other) for each in (model, fitted))
    assert after["integrated_brier"] < before["integrated_brier"]
