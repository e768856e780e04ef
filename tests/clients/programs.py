"""Running the generators, and the programs that use their clients."""

import os
import subprocess
import sysconfig

from tests.samples import ROOT

DOCUMENT = ROOT / "docs/openapi.json"
RELEASED = ROOT / "tests/fixtures/release-0.1.0/openapi.json"


def call(*command, cwd):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    env = os.environ | {
        "PATH": path,
        "PYTHONPATH": str(cwd),
        "R_LIBS": str(cwd),
        "NO_PROXY": "127.0.0.1",
    }
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
