"""The last release, taken from git history and run beside the working tree."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

from app.engine import SurvivalData
from benchmarks.serving import Server, scratch, serve
from benchmarks.workloads import ROOT

RELEASE = "d6f1aa5"  # 0.2.0


def _arguments(made: Any) -> dict[str, Any]:
    """All that is not at its default, so that the release refuses what it does not know."""
    values = ((field, getattr(made, field.name)) for field in fields(made) if field.init)
    return {field.name: value for field, value in values if value is not field.default}


class Engine:
    """The engine of one tree of source, in a process of its own with a warm pool."""

    def __init__(self, process: subprocess.Popen[bytes]) -> None:
        self._process, self.pid = process, process.pid

    def fit(self, data: SurvivalData, params: dict[str, Any], asked: Any = None) -> dict[str, Any]:
        """See `fitter.fitted`. `asked` is a feature matrix and times."""
        return self._call("fitted", data, params, asked)

    def evaluate(self, data: SurvivalData, params: dict[str, Any], options: Any) -> list[float]:
        """See `fitter.evaluated`."""
        return self._call("evaluated", data, params, options)

    def _call(self, name: str, data: SurvivalData, *arguments: Any) -> Any:
        rows = _arguments(data) | {"features": list(map(_arguments, data.features))}
        self.send((name, rows, *arguments))
        return pickle.load(self._process.stdout)

    def send(self, call: object) -> None:
        pickle.dump(call, self._process.stdin)
        self._process.stdin.flush()


@contextmanager
def _started(source: Path) -> Iterator[Engine]:
    command = [sys.executable, "-P", Path(__file__).with_name("fitter.py")]
    env = os.environ | {"PYTHONPATH": str(source)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, cwd=source, env=env, **pipes) as process:
        engine = Engine(process)
        yield engine
        engine.send(None)


@contextmanager
def released_source() -> Iterator[Path]:
    with scratch() as folder:
        files = subprocess.check_output(["git", "archive", RELEASE, "app", "migrations"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)
        yield folder


@contextmanager
def engines() -> Iterator[tuple[Engine, Engine]]:
    """That of the working tree, and that of the release."""
    with released_source() as source, _started(ROOT) as ours, _started(source) as released:
        yield ours, released


@contextmanager
def servers(*options: str) -> Iterator[tuple[Server, Server]]:
    """Likewise, each on a new database."""
    with (
        released_source() as source,
        scratch() as one,
        scratch() as other,
        serve(one, *options) as ours,
        serve(other, *options, source=source) as released,
    ):
        yield ours, released
