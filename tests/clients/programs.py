"""Running the generators, and the programs that use their clients."""

import os
import subprocess
import sysconfig
import venv

from tests.samples import ROOT

DOCUMENT = ROOT / "docs/openapi.json"
RELEASED = ROOT / "tests/fixtures/release-0.1.0/openapi.json"


def borrowing_environment(folder):
    """The Python of a new environment, which falls back on our libraries.

    A path that is added this way brings no link to the checkout.
    """
    venv.create(folder, symlinks=True)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin/python"


def call(*command, cwd):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    env = os.environ | {
        "PATH": path,
        "PYTHONPATH": str(cwd),
        "R_LIBS": str(cwd),
        "NO_PROXY": "127.0.0.1",
        # These programs end before an optimising compiler has paid for itself.
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        "R_ENABLE_JIT": "0",
    }
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
