"""The OpenAPI document, and what is generated from it."""

import json
import shutil
import sys

import pytest

from app.predictions.schemas import DEMO_PATIENT
from tests import samples
from tests.api import ok
from tests.clients.expected import PATIENT, check_limits_and_forecast, limits_and_forecast
from tests.clients.programs import DOCUMENT, RELEASED, call
from tests.samples import ROOT

RELEASED_EXAMPLE = ROOT / "tests/clients/released_program.py"


def test_the_committed_document_is_current(api):
    assert json.loads(DOCUMENT.read_text()) == ok(api.get("/openapi.json")), "Run scripts/openapi."


@pytest.mark.parametrize("document", [DOCUMENT, RELEASED], ids=["current", "released"])
def test_a_generated_python_client_does_the_main_job(serve_demo, tmp_path, document):
    server = serve_demo()
    options = (
        "--path",
        document,
        "--meta",
        "none",
        "--output-path",
        "rsf_client",
        "--fail-on-warning",
    )
    call("openapi-python-client", "generate", *options, cwd=tmp_path)
    example = ROOT / "examples/python_client.py"
    if document == RELEASED:  # whose client runs the example of its own day
        example = RELEASED_EXAMPLE
    output = call(sys.executable, example, server.url, samples.path("pbc"), cwd=tmp_path)
    found = {line.split()[0]: line.split()[1:] for line in output.splitlines()}
    patient = dict(zip(*samples.table("pbc")[:2], strict=True))
    (expected,) = server.api.curves({"id": "pbc"}, [patient], times=[365, 1825])
    assert list(map(float, found["survival"])) == expected["survival"]
    assert found["leader"] == ["bili"]
    assert 0 < float(found["region"][0]) < float(found["region"][1])
    if document == DOCUMENT:
        check_limits_and_forecast(server.api, found)


@pytest.mark.skipif(not shutil.which("npm"), reason="Node is not installed")
def test_generated_typescript_types_compile_and_the_example_runs(serve_demo, tmp_path):
    folder, ignored = tmp_path / "examples/typescript", shutil.ignore_patterns("node_modules")
    shutil.copytree(ROOT / "examples/typescript", folder, ignore=ignored)
    (tmp_path / "docs").symlink_to(DOCUMENT.parent)
    server = serve_demo()
    call("npm", "install", "--no-audit", "--no-fund", cwd=folder)
    call("npm", "run", "build", cwd=folder)
    model = json.dumps(f"{server.url}/v1/models/pbc")
    calls = f"[m.fiveYearSurvival({model}, {json.dumps(DEMO_PATIENT)}), m.concordance({model})]"
    program = f"const m = await import('./example.js'); console.log(await Promise.all({calls}))"
    survival, concordance = json.loads(
        call("node", "--input-type=module", "-e", program, cwd=folder)
    )
    assert [survival] == server.api.curves({"id": "pbc"}, [DEMO_PATIENT], times=[1825])[0][
        "survival"
    ]
    assert concordance == pytest.approx(1 - ok(server.api.get("/v1/models/pbc"))["oob_error"])

    dataset = {"id": ok(server.api.get("/v1/models/pbc"))["dataset_id"]}
    server.api.train(dataset, name="with-limits", event="death", params={"intervals": True})
    model = json.dumps(f"{server.url}/v1/models/with-limits")
    calls = f"m.promote({model}), m.fiveYearLimits({model}, {json.dumps(PATIENT)}), "
    calls += f"m.eventsInAYear({model}, {json.dumps(dataset['id'])})"
    program = "const m = await import('./example.js'); "
    program += f"console.log(JSON.stringify(await Promise.all([{calls}])))"
    found = json.loads(call("node", "--input-type=module", "-e", program, cwd=folder))
    assert found == [["production"], *limits_and_forecast(server.api)]


@pytest.fixture(scope="module")
def remembering(tmp_path_factory):
    return sys.executable, "-m", "tests.clients.remembering", tmp_path_factory.mktemp("pictures")


def test_schemathesis_finds_no_5xx_and_no_answer_outside_the_schema(
    run, remembering, database_url, tmp_path
):
    settings = {"database_url": database_url, "max_trees": 500, "processes": 1}
    options = {"program": remembering, "env": {"PYTHONHASHSEED": "0"}}
    server = run("serve", "--demo", options=options, **settings)
    job = ok(server.api.try_analyse({"id": "pbc"}, "evaluate"), 202)
    # Real things get the fuzzer past the 404s. Deleting gets none, so that they stay.
    (tmp_path / "schemathesis.toml").write_text(f"""
        [parameters]
        "query.wait" = 0
        [[operations]]
        exclude-method = "DELETE"
        parameters = {{ ref = "pbc", job_id = "{job["id"]}", "query.wait" = 0 }}
    """)
    checks = "not_a_server_error,status_code_conformance,content_type_conformance"
    checks += ",response_schema_conformance"
    options = (
        "--checks",
        checks,
        "--seed",
        "1",
        "--max-examples",
        "20",
        "--phases",
        "examples,coverage,fuzzing",
    )
    output = call(
        "schemathesis",
        "run",
        f"{server.url}/openapi.json",
        *options,
        "--suppress-health-check",
        "all",
        cwd=tmp_path,
    )
    n_routes = sum(map(len, json.loads(DOCUMENT.read_text())["paths"].values()))
    assert f"Tested: {n_routes}" in output
    assert "ERROR" not in server.output
