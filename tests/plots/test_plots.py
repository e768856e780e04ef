import io
from xml.etree import ElementTree

import pytest
from PIL import Image

from tests import samples
from tests.api import ok, problem, records
from tests.samples import trial

ROWS = records(samples.table("pbc"))[:2]
ODD = ["<script>alert(1)</script>", "$a_b^{$", "患者", "_hidden", "bell\x07"]


def texts(response):
    assert (response.status_code, response.headers["content-type"]) == (200, "image/svg+xml")
    return [each.text for each in ElementTree.fromstring(response.content).iterfind(".//{*}text")]


def job_plot(api, model, route, query=None, **body):
    job = ok(api.try_analyse(model, route, **body), 202)
    return api.get(f"/v1/jobs/{job['id']}/plot", params=query)


def test_curves_are_drawn_with_labelled_axes_and_their_warnings(api, pbc):
    response = api.post("/v1/models/pbc/predict/plot", json={"rows": ROWS, "times": [9000]})
    assert {"Time", "Survival probability", "Cumulative hazard", "Row 1"} <= set(texts(response))
    assert "beyond_follow_up" in response.headers["RSF-Warnings"]
    alone = api.post("/v1/models/pbc/predict/plot", json={"rows": ROWS * 20, "outputs": ["chf"]})
    assert "Survival probability" not in texts(alone)
    problem(api.post("/v1/models/pbc/predict/plot", json={"rows": []}), "invalid_request")


def test_a_png_has_the_width_asked_for(api, pbc):
    response = api.get("/v1/models/pbc/vimp/plot?format=png&width=400")
    image = Image.open(io.BytesIO(response.content))
    assert (response.headers["content-type"], image.format, image.width) == (
        "image/png",
        "PNG",
        800,
    )
    problem(api.get("/v1/models/pbc/vimp/plot?format=pdf"), "invalid_request")


@pytest.mark.parametrize(
    ("route", "body", "expected"),
    [
        ("vimp", {"bootstrap": 20, "level": 0.9}, {"bili", "Lines: 90% bootstrap regions"}),
        (
            "selection",
            {"bootstrap": 20},
            {"Threshold", "Added noise", "The top 30 of 67 variables"},
        ),
        (
            "sweep",
            {"grid": {"granularity": [2, 5, None], "nsplit": [1, 5]}},
            {"granularity", "nsplit"},
        ),
        (
            "evaluate",
            {},
            {"Predicted survival", "Brier score (lower is better)", "Kaplan-Meier alone"},
        ),
        (
            "evaluate",
            {"times": [1, 1e6], "bootstrap": 5, "baseline": "cox"},
            {"Predicted survival"},
        ),
        (
            "evaluate",
            {"bootstrap": 20, "level": 0.9, "baseline": "cox", "compare": ["pbc@1"]},
            {"Cox baseline", "pbc@1", "Skill", "Difference, with 90% intervals"},
        ),
        ("partial-dependence", {"feature": "chol", "values": [200, None]}, {"chol", "At time"}),
        ("partial-dependence", {"feature": "sex"}, {"f", "m", "Mean survival probability"}),
    ],
)
def test_each_analysis_has_a_plot(api, pbc, route, body, expected):
    assert expected <= set(texts(job_plot(api, pbc, route, **body)))


def test_a_job_without_a_plot_says_so(api, pbc):
    problem(api.get(f"/v1/jobs/{pbc['job_id']}/plot"), "no_plot", 409)
    assert "Time-dependent AUC" in texts(job_plot(api, pbc, "evaluate", {"view": "auc"}))


def test_an_explanation_shows_the_rows_own_values(api, pbc):
    url, row = "/v1/models/pbc/explain/plot", ROWS[0] | {"copper": None}
    shown = set(texts(api.post(url, json={"rows": [row], "time": 1825})))
    assert {"bili: 14.5", "copper: missing", "5 other features", "This subject"} <= shown
    assert "Chance of no event by time 1825" in shown
    many = api.post(url, json={"rows": records(samples.table("pbc"))[:50]})
    assert {"bili", "50 rows, with the values at each end"} <= set(texts(many))
    problem(api.post(url, json={"rows": []}), "invalid_request")


def test_odd_names_stay_text(api):
    model = api.train(trial(who=range(120), **dict.fromkeys(ODD, ODD)), id_column="who")
    expected = {name.replace("\x07", " ") for name in ODD}
    assert expected <= set(texts(api.get(f"/v1/models/{model['id']}/vimp/plot")))
    assert expected <= set(texts(job_plot(api, model, "partial-dependence", feature=ODD[1])))
    rows = [{"age": 50, "arm": "drug", "who": name} | dict.fromkeys(ODD, name) for name in ODD]
    url = f"/v1/models/{model['id']}/predict/plot"
    assert expected <= set(texts(api.post(url, json={"rows": rows})))
    explained = api.post(url.replace("predict", "explain"), json={"rows": rows[1:2]})
    assert f"{ODD[1]}: {ODD[1]}" in texts(explained)
    assert api.post(f"{url}?format=png", json={"rows": rows}).content.startswith(b"\x89PNG")


@pytest.mark.slow
def test_5000_features_or_labels_give_a_readable_plot(api):
    wide = api.train(trial(30, **{f"gene{k}": [k % 7, 1, 2, 3][: 2 + k % 3] for k in range(5000)}))
    shown = texts(api.get(f"/v1/models/{wide['id']}/vimp/plot"))
    assert ("The top 30 of 5,002 variables" in shown, len(shown) < 45) == (True, True)
    many = api.train(trial(5000, site=[f"s{k}" for k in range(5000)]), params={"n_trees": 4})
    shown = texts(job_plot(api, many, "partial-dependence", feature="site"))
    assert ("The 15 worst and best of 5,000 labels" in shown, len(shown) < 50) == (True, True)


def test_values_too_large_to_draw_are_refused(api, pbc):
    curves = api.post("/v1/models/pbc/predict/plot", json={"rows": ROWS, "times": [1.7e308]})
    problem(curves, "too_large_to_plot")
    spread = job_plot(api, pbc, "partial-dependence", feature="age", values=[-1e308, 1e308])
    problem(spread, "too_large_to_plot")


def test_a_huge_time_that_has_no_score_is_left_out_of_the_plot(api, pbc):
    assert "Prediction error" in texts(job_plot(api, pbc, "evaluate", times=[1.7e308, 400, 900]))


def test_the_panels_of_a_validation(api, pbc):
    views = {"view": ["calibration_curve", "net_benefit", "ipa", "subgroups"]}
    asked = {"times": [365, 1825], "by": "sex", "baseline": "cox"}
    for more in ({}, {"bootstrap": 20}):
        shown = texts(job_plot(api, pbc, "evaluate", views, **asked, **more))
        assert {"Smooth calibration", "Decision curve at time 1825", "By sex", "f"} <= set(shown)
    assert "No subgroups" in texts(job_plot(api, pbc, "evaluate", views, times=[0, 1e9]))


def test_plots_by_skill_say_so(api, pbc):
    shown = texts(job_plot(api, pbc, "vimp", metric="skill", time=1825))
    assert "VIMP: fall in out-of-bag skill at time 1825" in shown
    shown = texts(job_plot(api, pbc, "sweep", metric="skill", grid={"n_trees": [5, 10]}))
    assert "Out-of-bag skill (higher is better)" in shown


def test_times_are_in_the_models_unit_unless_the_query_says_otherwise(api):
    unit = "$a^{$ <b>cycles"
    model, rows = api.train(trial(), time_unit="days"), [{"age": 50, "arm": "drug"}]
    url = f"/v1/models/{model['id']}"
    ok(api.patch(url, json={"time_unit": f"{unit}\uffff"}))
    asked = {"rows": rows, "outputs": ["survival"]}
    assert f"Time ({unit} )" in texts(api.post(f"{url}/predict/plot", json=asked))
    ok(api.patch(url, json={"time_unit": unit}))
    why = api.post(f"{url}/explain/plot", json={"rows": rows, "time": 1})
    assert f"Chance of no event by 1 {unit[:-1]}" in texts(why)

    job = ok(api.try_analyse(model, "partial-dependence", feature="arm", times=[70]), 202)

    def legend(**query):
        shown = texts(api.get(f"/v1/jobs/{job['id']}/plot", params=query))
        return shown[next(k for k, text in enumerate(shown) if text.startswith("At time")) :]

    assert legend() == [f"At time ({unit})", "70"]
    assert legend(time_unit="weeks", time_scale=7) == ["At time (weeks)", "10"]
    assert legend(time_scale=7) == ["At time", "10"]
    assert api.delete(url).status_code == 204
    assert legend() == ["At time", "70"]
