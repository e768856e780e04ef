"""compose.yaml, as a real Compose reads it. That needs no Docker engine."""

import os
import shutil
import subprocess

import pytest
import yaml

from app.runtime.settings import Settings
from tests.samples import ROOT

GIB = 1 << 30
NOT_PASSED_ON = {"RSF_DATABASE_URL", "RSF_ALLOW_ANONYMOUS", "RSF_MAX_MEMORY_BYTES"}


def services(folder, dotenv=None):
    if not (program := shutil.which("docker-compose")):
        pytest.skip("docker-compose is not installed")
    shutil.copy(ROOT / "compose.yaml", folder)
    if dotenv is not None:
        (folder / ".env").write_text(dotenv)
    env = {"PATH": os.environ["PATH"], "HOME": str(folder)}
    done = subprocess.run([program, "config"], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


def variables(service):
    return {name: value for name, value in service["environment"].items() if value}


def memory(found):
    """Compose 1 shows a size as it was written, and later versions in bytes."""
    sizes = {name: str(service["mem_limit"]) for name, service in found.items()}
    return {k: int(v[:-1]) * GIB if v.endswith("g") else int(v) for k, v in sizes.items()}


@pytest.mark.parametrize("copies_example", [False, True])
def test_it_is_valid_without_variables_and_then_has_no_key_or_password(tmp_path, copies_example):
    found = services(tmp_path, (ROOT / ".env.example").read_text() if copies_example else None)
    assert variables(found["postgres"]) == {"POSTGRES_USER": "rsf"}
    for name in ("api", "worker"):
        assert variables(found[name]) == {"RSF_DATABASE_URL": "postgresql://rsf@postgres/rsf"}
    assert memory(found) == {"api": 3 * GIB, "worker": 3 * GIB, "postgres": GIB}


def test_dotenv_gives_the_shares_and_every_setting_that_cannot_open_the_server(tmp_path):
    settings = {f"RSF_{name.upper()}": name for name in Settings.model_fields}
    given = settings | {"POSTGRES_PASSWORD": "p", "API_MEMORY": "5g", "WORKER_MEMORY": "7g"}
    found = services(tmp_path, "".join(f"{name}={value}\n" for name, value in given.items()))
    expected = {name: value for name, value in settings.items() if name not in NOT_PASSED_ON}
    expected |= {"RSF_DATABASE_URL": "postgresql://rsf@postgres/rsf", "PGPASSWORD": "p"}
    assert variables(found["api"]) == variables(found["worker"]) == expected
    assert variables(found["postgres"]) == {"POSTGRES_USER": "rsf", "POSTGRES_PASSWORD": "p"}
    assert memory(found) == {"api": 5 * GIB, "worker": 7 * GIB, "postgres": GIB}
