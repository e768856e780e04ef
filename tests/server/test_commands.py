import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from importlib.metadata import version

import pytest

from tests.samples import ROOT


@pytest.mark.parametrize(
    ("arguments", "settings", "hint"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "RSF_ALLOW_ANONYMOUS"),
        (["serve", "--port", "99999"], {}, "--port"),
        (["worker"], {"processes": "many"}, "RSF_PROCESSES"),
        (["migrate"], {"database_url": "mysql://user:secret@localhost/x"}, "postgresql://"),
        (["migrate"], {"database_url": "sqlite:////no/such/folder/rsf.db"}, "RSF_DATABASE_URL"),
    ],
)
def test_a_bad_start_ends_with_a_message_and_no_traceback(run, arguments, settings, hint):
    process = run(*arguments, cold=True, **settings)
    assert process.popen.wait(60) == 1
    assert hint in process.output
    assert "Traceback" not in process.output
    assert "secret" not in process.output


def test_a_port_that_is_taken_is_named(run):
    port = run("serve", "--no-worker").url.rpartition(":")[2]
    second = run("serve", "--port", port)
    assert (second.popen.wait(60), port in second.output) == (1, True)


def call(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_serves_the_demo_outside_the_checkout(run, tmp_path, monkeypatch, source):
    monkeypatch.delenv("PYTHONPATH", raising=False)  # which may lead to the checkout
    project = tmp_path / "project"
    shutil.copytree(
        ROOT, project, ignore=shutil.ignore_patterns(".*", "*.db*", "node_modules", "__pycache__")
    )
    if source == "git":
        git = ("git", "-C", project, "-c", "user.name=rsf", "-c", "user.email=rsf@localhost")
        for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
            call(*git, *arguments)
        target = f"git+{project.as_uri()}"
    else:
        call(sys.executable, "-m", "build", "--outdir", tmp_path, project)  # by way of the sdist
        (target,) = tmp_path.glob("*.whl")
        assert {name.split("/")[0] for name in zipfile.ZipFile(target).namelist()} == {
            "app",
            "rsf",
            f"rsf-{version('rsf')}.dist-info",
        }
    venv = tmp_path / "venv"
    call(sys.executable, "-m", "venv", "--without-pip", venv)
    call(
        sys.executable, "-m", "pip", "--python", venv / "bin/python", "install", "--no-deps", target
    )
    # The dependencies are borrowed. A path added this way brings no link to the checkout.
    (next(venv.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    where = call(venv / "bin/python", "-c", "import app; print(app.__file__)", cwd=tmp_path)
    assert where.startswith(str(venv))
    (own := tmp_path / "own").mkdir()
    (own / "app.py").write_text("raise SystemExit('Another project')")
    program = "import inspect, rsf; print(inspect.getfile(rsf.Forest))"
    assert call(venv / "bin/python", "-c", program, cwd=own).startswith(str(venv.resolve()))

    server = run(
        "serve", "--demo", database_url="", options={"program": [venv / "bin/rsf"], "cwd": tmp_path}
    )
    command = server.printed("(curl .*)\n")[1]
    answer = json.loads(call("sh", "-c", command, env={"PATH": os.environ["PATH"]}))
    assert 1 > answer["predictions"][0]["survival"][0] > answer["predictions"][0]["survival"][1] > 0
    assert f"Database: {tmp_path / 'rsf.db'}" in server.output
    assert server.api.get("/static/main.js").status_code == 200
