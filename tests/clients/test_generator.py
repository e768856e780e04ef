"""The clients of the real OpenAPI Generator, against a real server."""

import json
import shutil
import sys

import pytest

from tests import samples
from tests.api import ok
from tests.clients.expected import check_limits_and_forecast
from tests.clients.programs import DOCUMENT, RELEASED, call
from tests.samples import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("java"), reason="Java is not installed")
needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
R_HELPERS = (ROOT / "examples/r_client.R").read_text().partition("dataset <-")[0]
PYTHON = ("-g", "python", "--package-name", "rsf_client")


def generate(folder, *options, document=DOCUMENT):
    log = call("openapi-generator-cli", "generate", "-i", document, "-o", ".", *options, cwd=folder)
    assert "ERROR" not in log


def install_r(folder, *options):
    (source := folder / "source").mkdir()
    generate(source, "-g", "r", "--package-name", "rsfclient", *options)
    call("R", "CMD", "INSTALL", "--no-docs", "--no-byte-compile", "-l", ".", source, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def r_library(tmp_path_factory):
    return install_r(tmp_path_factory.mktemp("r"), "--type-mappings", "AnyType=character")


def check_the_main_job(server, output, name):
    found = {line.split()[0]: line.split()[1:] for line in output.splitlines()}
    patient = dict(zip(*samples.table("pbc")[:2], strict=True))
    (expected,) = server.api.curves({"id": "pbc"}, [patient], times=[365, 1825])
    assert list(map(float, found["survival"])) == pytest.approx(expected["survival"], abs=1e-13)
    assert float(*found["explained"]) == pytest.approx(expected["survival"][1], abs=1e-12)
    model = ok(server.api.get(f"/v1/models/{name}"))
    assert (float(*found["error"]), found["leader"]) == (
        pytest.approx(model["oob_error"]),
        ["bili"],
    )
    check_limits_and_forecast(server.api, found)


@needs_r
@pytest.mark.parametrize("has_options", [True, False])
def test_the_r_client_does_the_main_job(serve_demo, request, tmp_path, has_options):
    library = request.getfixturevalue("r_library") if has_options else install_r(tmp_path)
    server, example = serve_demo(), ROOT / "examples/r_client.R"
    output = call("Rscript", example, server.url, samples.path("pbc"), cwd=library)
    check_the_main_job(server, output, "from-r")


@needs_r
def test_the_r_client_keeps_ids_gaps_warnings_jobs_and_refusals(run, r_library):
    server = run("serve")
    model = server.api.train(samples.trial(who=range(120)), name="m", id_column="who")
    rows = [{"who": 7, "age": 85, "arm": "control"}, {"who": 8, "age": "", "arm": "new"}]
    expected = server.api.curves(model, rows, times=[200])
    values = server.api.analyse(model, "partial-dependence", feature="arm")["values"]
    (r_library / "more.R").write_text(f"""{R_HELPERS}
        frame <- data.frame(who = 7:8, age = c(85, NA), arm = factor(c("control", "new")))
        asked <- request(PredictRequest, rows = as_rows(frame), times = list(200))
        found <- PredictionsApi$new(client)$Predict("m", asked)
        asked <- request(DependenceRequest, feature = "arm")
        job <- AnalysesApi$new(client)$PartialDependence("m", asked)
        text <- JobsApi$new(client)$GetJob(job$id, wait = 60, .parse = FALSE)
        job <- DependenceJob$new()$fromJSON(text)
        models <- ModelsApi$new(client)
        invisible(capture.output(print(models$GetModel("m"))))
        invisible(checked(models$SetAlias("m", "live", require = list("compatible"))))
        moves <- checked(models$GetAliasHistory("m", "live"))$items
        audit <- checked(OperatingApi$new(client)$ListAudit())$items
        refusal <- tryCatch(checked(models$GetModel("none")), error = conditionMessage)
        cat(jsonlite::toJSON(list(
          id = sapply(found$predictions, function(row) row$id),
          survival = sapply(found$predictions, function(row) unlist(row$survival)),
          codes = sapply(found$warnings, function(notice) notice$code),
          values = unlist(job$result$values), refusal = refusal,
          moved_to = moves[[1]]$version, action = audit[[1]]$action
        ), digits = NA))
    """)
    found = json.loads(call("Rscript", "more.R", server.url, samples.path("pbc"), cwd=r_library))
    assert found["survival"] == pytest.approx([row["survival"][0] for row in expected], abs=1e-13)
    assert (found["id"], found["values"]) == ([7, 8], values)
    assert found["codes"] == ["missing_not_in_training", "unseen_label"]
    assert (found["moved_to"], found["action"]) == ([1], ["alias.set"])
    assert "There is no model 'none'" in found["refusal"][0]


@needs_r
def test_the_r_example_of_the_docs_works(run, r_library):
    example = (ROOT / "docs/guides/clients.md").read_text().split("```r\n")[1].split("```")[0]
    (r_library / "docs.R").write_text(R_HELPERS + example)
    output = call("Rscript", "docs.R", run("serve").url, samples.path("pbc"), cwd=r_library)
    assert output.splitlines()[3].split()[0] == "bili"  # below the two curves


def test_the_python_client_does_the_main_job(serve_demo, tmp_path):
    generate(tmp_path, *PYTHON)
    server, example = serve_demo(), ROOT / "examples/generated_client.py"
    output = call(sys.executable, example, server.url, samples.path("pbc"), cwd=tmp_path)
    check_the_main_job(server, output, "from-python")
    names = [path.stem for path in (tmp_path / "rsf_client/models").iterdir()]
    assert not [name for name in names if "inner" in name or name[-1].isdigit()]

    days = {"began": ["2020-01-01"], "ended": ["2020-02-01", "2020-05-01", "2021-01-01"]}
    dataset = server.api.upload(samples.trial(who=range(120), **days))
    program = f"""
import rsf_client as rsf
client = rsf.ApiClient(rsf.Configuration(host={server.url!r}))
span = rsf.DateSpan(start="began", end="ended")
request = rsf.TrainRequest(name="m", dataset_id={dataset["id"]!r}, time=span, event="event",
    id_column="who", features=["age"], params=rsf.TrainParams(n_trees=5))
model = rsf.ModelsApi(client).train_model(request, wait=60)
asked = rsf.PredictRequest(rows=[dict(age=50, who=7)])
(row,) = rsf.PredictionsApi(client).predict("m", asked).predictions
job = rsf.AnalysesApi(client).evaluate_model("m", rsf.EvaluateRequest())
job = rsf.JobsApi(client).get_job(job.id, wait=60).actual_instance
print(model.roles.time["end"], row.id, job.result.n_rows > 100)
rsf.ModelsApi(client).set_alias("m", "live", require=["compatible"])
print(rsf.ModelsApi(client).get_alias_history("m", "live").items[0].version)
print(rsf.OperatingApi(client).list_audit().items[0].action)
"""
    printed = call(sys.executable, "-c", program, cwd=tmp_path).split()
    assert printed == ["ended", "7", "True", "1", "alias.set"]


def test_a_python_client_of_the_released_document_still_works(serve_demo, tmp_path):
    generate(tmp_path, *PYTHON, document=RELEASED)
    server = serve_demo()
    program = f"""
import csv, rsf_client as rsf
client, path = rsf.ApiClient(rsf.Configuration(host={server.url!r})), {str(samples.path("pbc"))!r}
dataset = rsf.DataSetsApi(client).upload_dataset(file=path)
request = rsf.TrainRequest.from_dict(dict(
    name="m", dataset_id=dataset.id, time="time", event="death", params=dict(seed=1)))
print(rsf.ModelsApi(client).train_model(request, wait=60).oob_error)
asked = rsf.PredictRequest(rows=[next(csv.DictReader(open(path)))], times=[365])
print(rsf.PredictionsApi(client).predict("m", asked).predictions[0].risk)
print(rsf.ModelsApi(client).get_vimp("m").variables[0].name)
"""
    error, risk, leader = call(sys.executable, "-c", program, cwd=tmp_path).split()
    (expected,) = server.api.curves(
        {"id": "pbc"}, [dict(zip(*samples.table("pbc")[:2], strict=True))]
    )
    assert (float(risk), leader) == (expected["risk"], "bili")
    assert float(error) == ok(server.api.get("/v1/models/pbc"))["oob_error"]
