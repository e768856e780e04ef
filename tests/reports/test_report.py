import base64
import re
from html.parser import HTMLParser
from importlib.metadata import version

from tests import samples
from tests.api import ok, problem, warning
from tests.samples import recoded, trial

HTML = "<img src=x onerror=alert(1)>{{7*7}}"


class Report(HTMLParser):
    def __init__(self, response):
        super().__init__()
        assert response.headers["content-type"].startswith("text/html"), response.text
        self.pieces, self.tags, self.links = [], set(), []
        self.feed(response.text)
        self.text = " ".join(" ".join(self.pieces).split())

    def handle_data(self, data):
        self.pieces.append(data)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]


def report_of(api, model, query=None, **body):
    job = ok(api.try_analyse(model, "evaluate", **body), 202)
    return job["result"], Report(api.get(f"/v1/jobs/{job['id']}/report", params=query))


def test_it_holds_the_methods_the_results_and_the_limits(api, pbc):
    asked = {"bootstrap": 50, "baseline": "cox", "times": [365.25, 1826.25], "seed": 9}
    result, report = report_of(api, pbc, {"time_unit": "years", "time_scale": 365.25}, **asked)
    (cox,), c = result["comparisons"], result["intervals"]["harrell_c"]
    gap = f"{result['harrell_c'] - cox['harrell_c']:.3f}".replace("-", "−")
    for expected in (
        f"rsf {version('rsf')}",
        "Rows 312 Events 125",
        "Counted as censored “0” (187)",
        "Kaplan-Meier median 9.295 years",
        "bili 0.3 to 28",
        "Seed (seed) 1",
        "50 resamples of the scored rows or their groups, with the seed 9",
        f"pbc@1 {result['harrell_c']:.3f} ({c['lower']:.3f} to {c['upper']:.3f})",
        f"Difference from Cox baseline {gap} (",
        f"5 {result['auc'][1]:.3f} ({result['time_intervals'][1]['auc']['lower']:.3f} to",
        f") {result['brier'][1]:.3f} (",
        f") {result['reference_brier'][1]:.3f}",
        "until it is validated there",
    ):
        assert expected in report.text
    assert len(report.links) == 5
    assert all(link.startswith("data:image/svg+xml;base64,") for link in report.links)
    assert b"Time (years)" in base64.b64decode(report.links[2].partition(",")[2])


def test_it_holds_every_warning_and_keeps_users_text_as_text(api):
    table = recoded(trial(**{HTML: [HTML]}), "event", {"0": "no", "1": HTML}.get)
    model = api.train(api.upload(table, name=HTML), event_values=[HTML], params={"vimp": False})
    other = api.upload(table, name=f"other {HTML}")
    result, report = report_of(api, model, {"time_unit": HTML}, dataset_id=other["id"], times=[1e6])
    assert model["warnings"]
    assert result["warnings"]
    for notice in (*model["warnings"], *result["warnings"]):
        assert notice["message"] in report.text
    assert f"Counted as events “{HTML}” (" in report.text
    assert f"rows of “other {HTML}”" in report.text
    assert "script" not in report.tags
    assert all(link.startswith("data:") for link in report.links)


def test_it_outlasts_the_data_set_and_names_the_cause_and_the_design(api):
    dataset = api.upload(samples.heart(with_causes=True))
    model = api.train(dataset, **samples.BOTH)
    job = ok(api.try_analyse(model, "evaluate", cause=samples.NAMES[0]), 202)
    assert job["dataset_id"] == dataset["id"]
    ok(api.delete(f"/v1/datasets/{dataset['id']}"), 204)
    text = Report(api.get(f"/v1/jobs/{job['id']}/report")).text
    assert re.search(
        f"the cause “{samples.NAMES[0]}”.*Not on this server.*Delayed entry start", text
    )
    assert "has no competing causes" not in text


def test_it_gives_the_scored_datas_own_roles_and_says_where_tree_weights_were_fitted(api):
    model = api.train(trial(w=[1, 2]), weight_column="w")
    other = {"dataset_id": api.upload(trial(seed=1, began=[0, 0.5]), name="tuning")["id"]}
    tuned = api.analyse(model, "reweight", name="tuned", **other)["model"]
    roles = {"weight_column": "", "entry": "began", "event_values": [1]}
    result, report = report_of(api, tuned, **other, **roles)
    assert "Event values 1 Weight column none Entry began" in report.text
    assert "weights of their own, fitted to “tuning”" in report.text
    assert warning(result, "weights_fitted_here")["message"] in report.text
    assert "weights_fitted_here" not in report_of(api, tuned)[1].text


def test_only_a_finished_evaluation_has_one(api, pbc):
    problem(api.get(f"/v1/jobs/{pbc['job_id']}/report"), "no_report", 409)
    problem(api.get("/v1/jobs/none/report"), "job_not_found", 404)


def test_it_holds_what_tripod_asks_about_performance(api):
    model = api.train(trial(site=[HTML, "b"]), exclude=["site"])
    result, report = report_of(api, model, times=[400], by="site", bootstrap=50, thresholds=[0.3])
    group, benefit = result["subgroups"][0], result["net_benefit"][0]
    for expected in (
        f"There were 120 subjects with {model['n_events']} events",
        f"{HTML} 60 {group['n_events']} 60 {group['auc'][0]:.3f} (",
        f"{result['calibration_slope'][0]:.3f} (".replace("-", "−"),
        f"0.3 {benefit['model'][0]:.3f} ({benefit['lower'][0]:.3f} to".replace("-", "−"),
        "23a. Performance with confidence intervals Under “Results”",
    ):
        assert expected in report.text
    assert all(link.startswith("data:") for link in report.links)
    assert "Missing: evaluate with `by`" in report_of(api, model)[1].text


def test_it_has_the_models_description_and_unit(api):
    model = api.train(trial(), description=HTML, time_unit="<i>cycles")
    _, report = report_of(api, model, times=[100, 200])
    assert f"{HTML} Warnings" in report.text
    assert "from 100 <i>cycles to 200 <i>cycles" in report.text
    assert "i" not in report.tags
    pictures = [base64.b64decode(link.partition(",")[2]) for link in report.links]
    assert b"At time (&lt;i&gt;cycles)" in pictures[0]
    _, scaled = report_of(api, model, {"time_scale": 100}, times=[100, 200])
    assert "from time 1 to time 2" in scaled.text
