"""The counters of predictions, and the example alerts that read them."""

import re
import shutil
import subprocess

import pytest
from prometheus_client.parser import text_string_to_metric_families

from app.database import keys
from app.runtime import prediction_counts
from tests.analyses.test_drift import BROKEN, as_table, study
from tests.api import records, service
from tests.samples import ROOT

ALERTS = ROOT / "examples/alerts.yml"


@pytest.fixture(autouse=True)
def _no_models_counted_yet(monkeypatch):
    monkeypatch.setattr(prediction_counts, "COUNTS", prediction_counts.PredictionCounts())


@pytest.fixture
def own(tmp_path):
    with service(f"sqlite:///{tmp_path}/rsf.db") as api:
        yield api


def scraped(api, **options):
    families = text_string_to_metric_families(api.get("/metrics", **options).text)
    return [sample for family in families for sample in family.samples]


def totals(samples, **labels):
    """By the metric, or by its code or feature if it has one."""
    return {
        each.labels.get("code") or each.labels.get("feature") or each.name: each.value
        for each in samples
        if each.name.endswith("_total") and labels.items() <= each.labels.items()
    }


def test_predictions_are_counted_and_the_alerts_name_only_what_is_served(own):
    # The counters belong to the process, so no other test may predict with a model of this name.
    model = own.train(as_table(study(300, 0)), name="metered")
    own.predict(model, records(BROKEN), n_times=2)
    own.predict_file(model, BROKEN, n_times=2)
    own.predict(model, [{"x0": None, "x1": 0, "lab": 0}])
    assert own.try_predict(model, [{"x0": "high", "x1": None, "lab": 0}]).status_code == 422
    samples = scraped(own)
    found = totals(samples, project="default", model="metered", version="1")
    expected = {"rsf_predictions_total": 401, "lab": 400, "x0": 1, "x1": None}
    expected |= {"distribution_shift": 2, "missing_not_in_training": 1}
    assert {name: found.get(name) for name in expected} == expected
    named = set(re.findall(r"\brsf_\w+", ALERTS.read_text()))
    assert len(named) == 6
    assert named <= {each.name for each in samples}


def test_a_key_sees_only_its_own_project_unless_its_role_is_metrics(own):
    for project in ("north", "south"):
        prediction_counts.COUNTS.of(project, "churn", 1).add(1, ["unseen_label"], [("age", 1)])
    made = {
        k: keys.create(own.context.database, k, k, "north") for k in ("write", "read", "metrics")
    }
    own.context.keys.read()
    for role, key in made.items():
        samples = scraped(own, headers={"Authorization": f"Bearer {key}"})
        projects = {each.labels.get("project") for each in samples}
        assert (
            projects >= {None, "north", "south"}
            if role == "metrics"
            else projects == {None, "north"}
        )


def test_models_and_features_beyond_the_caps_share_one_label(own, monkeypatch):
    monkeypatch.setattr(prediction_counts, "MOST_MODELS", 2)
    monkeypatch.setattr(prediction_counts, "MOST_FEATURES", 3)
    for version in (1, 2, 3, 4, 1):
        prediction_counts.COUNTS.of("default", "capped", version).add(5, [], [("a", 1), ("b", 2)])
    samples = scraped(own)
    assert [totals(samples, model="capped", version=k) for k in "123"] == [
        {"rsf_predictions_total": 10, "a": 2, "b": 4},
        {"rsf_predictions_total": 5, "a": 1, "(other)": 2},
        {},
    ]
    assert totals(samples, model="(other)")["(other)"] >= 6


@pytest.mark.slow
def test_several_http_processes_add_up(run):
    server = run("serve", http_processes=2, processes=1)
    api = server.api
    model = api.train(as_table(study(100, 0)), name="shared")
    for _ in range(12):
        body = {"rows": [{"x0": 0, "x1": 0, "lab": None}]}
        api.post(f"/v1/models/{model['id']}/predict", json=body, headers={"Connection": "close"})
    assert totals(scraped(api), model="shared") == {"rsf_predictions_total": 12, "lab": 12}


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
@pytest.mark.parametrize(("verb", "file"), [("check", "alerts.yml"), ("test", "alerts_test.yml")])
def test_promtool_accepts_the_alerts(verb, file):
    command = ["promtool", verb, "rules", ALERTS.with_name(file)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, "SUCCESS" in done.stdout) == (0, True), done.stdout + done.stderr
