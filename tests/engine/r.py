"""Asking R's `survival` package."""

import csv
import shutil
import subprocess

import pytest

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")


def ask(folder, columns, program):
    """The program finds the columns in the frame `d`, and answers with `say(name, values)`."""
    with (folder / "d.csv").open("w") as file:
        csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    start = 'library(survival); d <- read.csv("d.csv"); options(digits = 15, warn = -1)\n'
    start += 'say <- function(name, values) cat(name, values, "\\n")\n'
    (folder / "ask.R").write_text(start + program)
    done = subprocess.run(["Rscript", "ask.R"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = (line.replace(" NA", " nan").split() for line in done.stdout.splitlines())
    return {name: list(map(float, values)) for name, *values in lines}
