import base64
import re
from html.parser import HTMLParser
from importlib.metadata import version

import numpy as np
import pytest

from app.reports import service
from benchmarks import follow_up
from tests import samples
from tests.api import codes, ok, problem, warning
from tests.api import service as serving
from tests.outcomes.test_logs import PUMPS, case
from tests.samples import recoded, trial

HTML = "<img src=x onerror=alert(1)>{{7*7}}"


class Report(HTMLParser):
    def __init__(self, response):
        super().__init__()
        assert response.headers["content-type"].startswith("text/html"), response.text
        self.pieces, self.tags, self.links = [], set(), []
        self.feed(response.text)
        self.text = " ".join("".join(self.pieces).split())

    def handle_data(self, data):
        self.pieces.append(data)

    def handle_endtag(self, tag):
        self.pieces += " " * (tag != "code")

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.pieces += " " * (tag != "code")
        self.links += [value for name, value in attributes if name in ("src", "href")]


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """On SQLite alone, as a report has no query of its own."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('reports')}/rsf.db") as api:
        yield api


@pytest.fixture
def no_pictures(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(service, "render", lambda *_: b"")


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
        "Subjects 312 Events 125",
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
    assert b"Time (years)" in base64.b64decode(report.links[1].partition(",")[2])


def test_it_holds_every_warning_and_keeps_users_text_as_text(api, no_pictures):
    table = recoded(trial(**{HTML: [HTML]}), "event", {"0": "no", "1": HTML}.get)
    model = api.train(api.upload(table, name=HTML), event_values=[HTML], params={"vimp": False})
    other = api.upload(table, name=f"other {HTML}")
    result, report = report_of(api, model, {"time_unit": HTML}, dataset_id=other["id"], times=[1e6])
    assert model["warnings"]
    assert result["warnings"]
    for notice in (*model["warnings"], *result["warnings"]):
        assert notice["message"].replace("`", "") in report.text
    assert f"Counted as events “{HTML}” (" in report.text
    assert f"rows of “other {HTML}”" in report.text
    assert "script" not in report.tags
    assert all(link.startswith("data:") for link in report.links)


def test_it_outlasts_the_data_set_and_names_the_cause_and_the_design(api, no_pictures):
    dataset = api.upload(samples.heart(with_causes=True))
    model = api.train(dataset, **samples.BOTH)
    job = ok(api.try_analyse(model, "evaluate", cause=samples.NAMES[0]), 202)
    assert job["dataset_id"] == dataset["id"]
    ok(api.delete(f"/v1/datasets/{dataset['id']}"), 204)
    text = Report(api.get(f"/v1/jobs/{job['id']}/report")).text
    assert re.search(f"the cause “{samples.NAMES[0]}”.*Not on this server.*at risk “start”", text)
    assert "has no competing causes" not in text
    assert "Subjects 103 Spells 172" in text
    assert f"Incidence of “{samples.NAMES[0]}” in the window up to time" in text


def test_it_gives_the_scored_datas_own_roles_and_says_where_tree_weights_were_fitted(
    api, no_pictures
):
    model = api.train(trial(w=[1, 2]), weight_column="w")
    other = {"dataset_id": api.upload(trial(seed=1, began=[0, 0.5]), name="tuning")["id"]}
    tuned = api.analyse(model, "reweight", name="tuned", **other)["model"]
    roles = {"weight_column": "", "entry": "began", "event_values": [1]}
    result, report = report_of(api, tuned, **other, **roles)
    assert "Event values 1 Weight column none Entry began" in report.text
    assert "weights of their own, fitted to “tuning”" in report.text
    assert warning(result, "weights_fitted_here")["message"].replace("`", "") in report.text
    assert "weights_fitted_here" not in report_of(api, tuned)[1].text


def test_only_a_finished_evaluation_has_one(api, pbc):
    problem(api.get(f"/v1/jobs/{pbc['job_id']}/report"), "no_report", 409)
    problem(api.get("/v1/jobs/none/report"), "job_not_found", 404)


def test_it_holds_what_tripod_asks_about_performance(api, no_pictures):
    model = api.train(trial(site=[HTML, "b"]), exclude=["site"])
    result, report = report_of(api, model, times=[400], by="site", bootstrap=50, thresholds=[0.3])
    group, benefit = result["subgroups"][0], result["net_benefit"][0]
    for expected in (
        f"There were 120 subjects with {model['n_events']} events",
        f"{HTML} 60 {group['n_events']} {group['harrell_c']:.3f} (",
        f"{HTML} {group['auc'][0]:.3f} (",
        f"{result['calibration_slope'][0]:.3f} (".replace("-", "−"),
        f"0.3 {benefit['model'][0]:.3f} ({benefit['lower'][0]:.3f} to".replace("-", "−"),
        "23a. Performance with confidence intervals Under “Results”",
    ):
        assert expected in report.text
    assert all(link.startswith("data:") for link in report.links)
    assert "Missing: evaluate with by" in report_of(api, model)[1].text


def test_it_has_the_models_description_and_unit(api):
    model = api.train(trial(), description=HTML, time_unit="<i>cycles")
    _, report = report_of(api, model, times=[100, 200])
    assert f"{HTML} Warnings" in report.text
    assert "from 100 <i>cycles to 200 <i>cycles" in report.text
    assert "i" not in report.tags
    pictures = [base64.b64decode(link.partition(",")[2]) for link in report.links]
    assert b"At time (&lt;i&gt;cycles)" in pictures[1]
    _, scaled = report_of(api, model, {"time_scale": 100}, times=[100, 200])
    assert "from time 1 to time 2" in scaled.text


def test_a_compared_models_warnings_stand_beside_its_scores(api, no_pictures):
    header, *rows = trial()
    data = api.upload([[*header, "leak"], *([*row, row[0]] for row in rows)])
    honest, leaky = api.train(data, exclude=["leak"]), api.train(data, name="leaky")
    result, report = report_of(api, honest, compare=["leaky"], bootstrap=40, times=[200, 400])
    assert result["comparisons"][0]["warnings"] == leaky["warnings"]
    leak = warning(leaky, "outcome_leak")["message"].replace("`", "")
    for expected in (
        f"Warnings The model leaky@1 Grave: {leak}",
        f"until this is settled. The model leaky@1: {leak}",
        f"leaky@1 Warnings: outcome_leak {result['comparisons'][0]['harrell_c']:.3f}",
        "is worse by skill, Harrell’s C and Uno’s C. The grave warnings above may explain this.",
    ):
        assert expected in report.text
    assert "There were none" not in report.text


def test_a_result_that_kept_no_warnings_of_a_compared_model_does_not_clear_it(
    api, no_pictures, monkeypatch
):
    data = api.upload(trial(same=[1]))
    ours, other = api.train(data, exclude=["same"]), api.train(data)
    job = ok(api.try_analyse(ours, "evaluate", compare=[other["id"]], times=[200]), 202)
    del job["result"]["comparisons"][0]["warnings"]
    monkeypatch.setattr(service.jobs, "get", lambda *_: job)
    assert "(constant_column)" in Report(api.get(f"/v1/jobs/{job['id']}/report")).text
    ok(api.delete(f"/v1/models/{other['id']}"), 204)
    assert "warnings were not kept" in Report(api.get(f"/v1/jobs/{job['id']}/report")).text


def test_models_whose_times_may_be_in_unlike_units_are_not_simply_compared(api, no_pictures):
    days, weeks = api.train(trial()), api.train(recoded(trial(), "time", lambda k: int(k) / 7))
    asked = {"dataset_id": api.upload(trial(seed=1))["id"], "compare": [weeks["id"]]}
    result, report = report_of(api, days, times=[200], **asked)
    assert "time_unit" in warning(result, "unlike_time_scale")["message"]
    assert "The grave warnings above may explain this." in report.text


def test_only_the_upload_warnings_that_still_hold_are_shown(api, no_pictures):
    def table(seed):
        return trial(seed=seed, patient_id=range(120), site=["A", "a"], unused=["B", "b"])

    data, other = api.upload(table(0)), api.upload(table(1))
    assert sorted(codes(data)) == ["looks_like_id", "similar_labels", "similar_labels"]
    model = api.train(data, id_column="patient_id", exclude=["unused"])
    text = report_of(api, model, dataset_id=other["id"], times=[200])[1].text
    assert ("looks_like_id" in text, "'unused'" in text) == (False, False)
    assert text.count("The column 'site'") == 1


def test_times_are_rounded_everywhere_and_each_has_a_table_of_calibration(api, no_pictures):
    model = api.train(recoded(trial(), "time", lambda days: int(days) / 365.25))
    times = [k / 365.25 for k in (100, 200, 300, 400, 2458, 90000)]
    result, report = report_of(api, model, times=times)
    assert "beyond_follow_up" in codes(result)
    assert not re.findall(r"\d\.\d{8}|−0\.0+\b", report.text)
    for shown, each in zip(
        ("0.2738", "0.5476", "0.8214", "1.095", "6.730"), result["calibration"], strict=False
    ):
        first = each["groups"][0]
        row = f"1 {first['n_rows']} {first['predicted']:.3f}"
        assert f"Survival at time {shown} Group Subjects Predicted Observed {row}" in report.text


def test_a_logs_rows_are_not_counted_as_subjects(api, no_pictures):
    data = api.upload(case("period_log"))
    periods, landmarks = (api.train(data, **PUMPS, layout=k) for k in ("periods", "landmarks"))
    text = report_of(api, periods, times=[6])[1].text
    assert "Subjects 40 Spells 395 Events 35" in text
    assert "There were 40 subjects with 35 events" in text
    text = report_of(api, landmarks, times=[3])[1].text
    assert "Subjects 40 Landmarks 355" in text
    assert "There were 40 subjects with 35 events" in text


def test_a_backtest_of_a_recalibrated_model_shows_its_dates_and_its_correction(api, no_pictures):
    data = api.upload(samples.table("open_accounts"), name="accounts")
    span = {"start": "joined", "end": "left", "format": "%Y-%m-%d", "cutoff": "2023-06-30"}
    model = api.train(data, time=span, event=None, drop_incomplete=True)
    later = {"dataset_id": data["id"], "time": span | {"cutoff": "2024-12-31"}}
    model = api.analyse(model, "recalibrate", name="later", **later)["model"]
    ((correction,),) = (each["corrections"] for each in model["recalibrations"])
    text = report_of(api, model, as_of="2023-06-30", times=[90], **later)[1].text
    for expected in (
        "This is a backtest from 2023-06-30",
        "Days from “joined” to “left” Format of the dates %Y-%m-%d Follow-up cut off on 2023-06-30",
        f"“accounts” 80 52 Any event {correction['factor']:.3f} 1.000",
        "settled. This evaluation: The model was recalibrated on these very rows",
    ):
        assert expected in text


def test_events_in_intervals_are_reported_by_their_likelihood(api, no_pictures):
    model = api.train(case("inspections"), time="first_bad", event="failed", time_lower="last_ok")
    result, report = report_of(api, model, times=[24])
    assert f"{result['harrell_c']:.3f} −{-result['log_likelihood']:.3f}" in report.text
    assert "Turnbull median" in report.text
    assert "between two visits" not in report.text


def test_recurrent_events_are_reported_by_their_counts(api):
    data = follow_up.repairs(60, np.random.default_rng(0), 0)
    rows = zip(
        data.subject,
        data.entry,
        data.time,
        data.event * 1,
        data.x[:, 0],
        data.subject % 2,
        strict=True,
    )
    roles = {"entry": "start", "id_column": "id", "layout": "recurrent", "exclude": ["site"]}
    model = api.train([["id", "start", "time", "event", "x", "site"], *rows], **roles)
    result, report = report_of(api, model, times=[6, 12], baseline="cox", bootstrap=40, by="site")
    assert result["calibration"][1]["groups"] == []  # which a released client reads as chances
    group = result["calibration"][1]["count_groups"][0]
    for expected in (
        "Forest of recurrent events",
        f"Subjects 60 Spells {len(data.x)} Events {data.event.sum()}",
        f"Model Harrell’s C Skill {model['name']}@1",
        f"12 {result['observed_expected'][1]:.3f}",
        f"Observed 1 {group['n_rows']} {group['predicted']:.3f} {group['observed']:.3f} (",
        "Against the Cox baseline, this model",
        "By “site”",
    ):
        assert expected in report.text
    assert not re.findall("Brier|AUC|Kaplan|[Ss]urvival (?!Forest)|Recurrent events", report.text)
    pictures = b"".join(base64.b64decode(link.partition(",")[2]) for link in report.links)
    assert (b"Events for each subject" in pictures, b"Brier" in pictures) == (True, False)
