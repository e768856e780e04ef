import numpy as np
import pytest

from benchmarks import make_data
from tests import samples
from tests.api import ok, problem
from tests.samples import trial


def by_name(result):
    return {variable["name"]: variable for variable in result["variables"]}


def test_by_default_it_repeats_the_importance_from_training(api, pbc):
    response = api.try_analyse(pbc, "vimp")
    job = ok(response, 202)
    assert (job["kind"], ok(api.get(response.headers["Location"]))) == ("vimp", job)
    assert job["result"]["variables"] == ok(api.get("/v1/models/pbc/vimp"))["variables"]


@pytest.fixture(scope="module")
def by_age(api):
    return api.train(trial(400, noise=range(7)), params={"n_trees": 50})


@pytest.mark.parametrize("method", ["permute", "random", "anti"])
def test_regions_are_seeded_and_widen_with_the_level(api, by_age, method):
    options = {"method": method, "bootstrap": 1000, "seed": 3}
    result = api.analyse(by_age, "vimp", **options)
    assert (result["method"], result["variables"][0]["name"]) == (method, "age")
    assert api.analyse(by_age, "vimp", **options) == result
    assert api.analyse(by_age, "vimp", **options | {"seed": 4})["variables"] != result["variables"]
    narrow, wide = (
        by_name(result)["age"],
        by_name(api.analyse(by_age, "vimp", level=0.95, **options))["age"],
    )
    assert 0 < wide["lower"] < narrow["lower"] < narrow["vimp"] < narrow["upper"] < wide["upper"]


def test_joint_importance_finds_a_duplicated_pair_that_single_importance_understates(api):
    header, *rows = trial(400)
    model = api.train(
        [[*header, "twin"], *([*row, row[2]] for row in rows)], params={"n_trees": 100}
    )
    single = by_name(api.analyse(model, "vimp"))
    joint = by_name(api.analyse(model, "vimp", groups={"both": ["AGE", "twin"], "age": ["age"]}))
    assert list(joint) == ["both", "age"]
    assert joint["both"]["vimp"] > 1.3 * (single["age"]["vimp"] + single["twin"]["vimp"]) > 0


@pytest.mark.slow
def test_selection_finds_the_informative_variables(api):
    model = api.train(list(make_data.numeric(2000)), params={"n_trees": 500, "vimp": False})
    result = api.analyse(model, "selection", seed=1)
    assert {"x0", "x1", "x3", "x4"} <= set(result["selected"])
    assert len(set(result["selected"]) - {"x0", "x1", "x2", "x3", "x4"}) <= 1
    above = [
        v["name"]
        for v in result["variables"]
        if v["vimp"] > result["threshold"] and not v["is_noise"]
    ]
    assert result["selected"] == above
    assert sum(variable["is_noise"] for variable in result["variables"]) == 50
    assert ok(api.get(f"/v1/models/{model['id']}")) == model


def test_noise_copies_large_factors_and_never_takes_the_name_of_a_column(api):
    table = trial(
        site=[f"s{k}" for k in range(11)],
        ward=list("abcdefghij"),
        noise_c1=[1, 2, 3],
        NOISE__c1=[4],
    )
    model, options = (
        api.train(table, exclude=["NOISE__c1"]),
        {"n_continuous": 1, "n_binary": 2, "bootstrap": 50},
    )
    result = api.analyse(model, "selection", **options)
    noise = {variable["name"] for variable in result["variables"] if variable["is_noise"]}
    assert noise == {f"noise___{name}" for name in ("c1", "d1", "d2", "shuffled_site")}
    assert api.analyse(model, "selection", **options) == result


def test_the_threshold_is_a_quantile_of_the_noise(api):
    model = api.train(trial())
    result = api.analyse(model, "selection", n_continuous=1, n_binary=0, level=0.9, quantile=0.95)
    assert result["threshold"] == pytest.approx(by_name(result)["noise_c1"]["upper"])


def test_a_refit_keeps_what_the_user_set_and_derives_the_rest(api):
    def error(**params):
        return api.analyse(api.train(trial(), params=params), "selection", bootstrap=1)["oob_error"]

    assert error() != error(mtry=2)  # which is also the default before the noise is added


def test_granularity_makes_intervals_but_takes_raw_numbers(api):
    model = api.train(samples.table("pbc"), event="death", params={"granularity": 4})
    features = {feature["name"]: feature for feature in model["features"]}
    bili, rows = features["bili"], samples.table("pbc")
    values = [float(row[rows[0].index("bili")]) for row in rows[1:]]
    assert (
        bili["cut_points"] == np.quantile(values, [0.25, 0.5, 0.75], method="inverted_cdf").tolist()
    )
    assert (bili["kind"], bili["labels"]) == (
        "numeric",
        ["(-inf, 0.8]", "(0.8, 1.3]", "(1.3, 3.4]", "(3.4, inf)"],
    )
    assert features["edema"]["labels"] == ["0", "0.5", "1"]
    assert {node["kind"] for tree in api.trees(model, 20) for node in tree["nodes"]} <= {
        "labels",
        "missing",
        None,
    }
    patient = dict(zip(rows[0], rows[2], strict=True))
    answer = api.predict(model, [patient | {"bili": value} for value in (-5, 0.8, 3.4, 3.41, 1e6)])
    low, first_cut, last_cut, above, high = answer["predictions"]
    assert low == first_cut
    assert last_cut != above == high
    assert [(w["code"], w["rows"]) for w in answer["warnings"]] == [
        ("outside_training_range", [0, 4])
    ]


@pytest.mark.parametrize(
    ("route", "body", "code", "hint"),
    [
        ("vimp", {"method": "drop"}, "invalid_request", "permute"),
        ("vimp", {"groups": {"g": ["bilii"]}}, "unknown_feature", "'bili'?"),
        ("vimp", {"groups": {"g": []}}, "invalid_request", "groups"),
        ("vimp", {"level": 1}, "invalid_request", "level"),
        ("selection", {"n_continuous": 0, "n_binary": 0}, "invalid_request", "noise"),
        ("selection", {"bootstrap": 0}, "invalid_request", "bootstrap"),
        ("sweep", {"grid": {}}, "invalid_grid", "parameter"),
        ("sweep", {"grid": {"trees": [1]}}, "invalid_request", "trees"),
        ("sweep", {"grid": {"nsplit": [5, -1]}}, "invalid_request", "nsplit"),
        (
            "sweep",
            {"grid": {"sampling": ["none"], "sample_fraction": [0.5]}},
            "invalid_params",
            "subsample",
        ),
        ("sweep", {"grid": {"mtry": [1, 18]}}, "invalid_params", "17 features"),
        ("sweep", {"grid": {"seed": [1] * 40, "nsplit": [1] * 40}}, "invalid_grid", "1,000"),
        ("sweep", {"grid": {"n_trees": [20001]}}, "too_many_trees", "RSF_MAX_TREES"),
        ("reweight", {"name": "w"}, "invalid_request", "either"),
        ("reweight", {"name": "w", "weights": [1]}, "invalid_weights", "100, not 1"),
        ("reweight", {"name": "w", "weights": [0] * 100}, "invalid_weights", "not all 0"),
        ("reweight", {"name": "w", "weights": [-1] * 100}, "invalid_request", "weights"),
        ("evaluate", {"times": []}, "invalid_request", "times"),
        ("evaluate", {"event": "death"}, "invalid_request", "dataset_id"),
        ("partial-dependence", {"feature": "bil"}, "unknown_feature", "'bili'?"),
        ("partial-dependence", {"feature": "sex", "values": ["x"]}, "invalid_value", "'x'"),
        ("partial-dependence", {"feature": "age", "values": ["old"]}, "invalid_value", "number"),
    ],
)
def test_bad_options_are_refused_at_once(api, pbc, route, body, code, hint):
    assert hint in problem(api.try_analyse(pbc, route, wait=0, **body), code)["detail"]


def test_without_its_training_rows_a_model_answers_409(api):
    model = api.train(trial())
    ok(api.delete(f"/v1/datasets/{model['dataset_id']}"), 204)
    bodies = {"vimp": {}, "selection": {}, "evaluate": {}, "sweep": {"grid": {"nsplit": [1]}}}
    for route, body in (bodies | {"partial-dependence": {"feature": "age"}}).items():
        problem(api.try_analyse(model, route, **body), "training_rows_gone", 409)
