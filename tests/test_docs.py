"""The examples in the README and the docs run as they are written."""

import csv
import json
import math
import os
import re
import subprocess
import sys
from datetime import date
from decimal import Decimal

import pytest

from app.runtime.settings import Settings
from examples import make_fleet
from tests.samples import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# A failed request, or failed work, ends the script even within a pipe.
STRICT_CURL = """set -euo pipefail
curl() { command curl --fail-with-body -w '\\n' "$@" | tee -a answers; }
"""


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def curl_examples(page):
    return [block for block in blocks(page, "sh") if "curl " in block]


def as_shown(text):
    """A decimal keeps its last zeros, so 0.40 says more than 0.4."""
    return json.loads(text, parse_float=Decimal)


def is_shown_by(answer, shown):
    """A page shows some fields, the start of a list, and correctly rounded numbers."""
    if isinstance(shown, dict):
        return isinstance(answer, dict) and all(is_shown_by(answer.get(k), shown[k]) for k in shown)
    if isinstance(shown, list) and shown:
        return len(answer or ()) >= len(shown) and all(map(is_shown_by, answer, shown))
    if isinstance(shown, Decimal):
        half_a_unit = Decimal("0.5").scaleb(shown.as_tuple().exponent)
        return type(answer) in (int, float) and abs(Decimal(str(answer)) - shown) <= half_a_unit
    if type(shown) is int and isinstance(answer, float):
        return round(answer) == shown
    return answer == shown


@pytest.mark.parametrize(
    ("shown", "right", "wrong"),
    [
        ("0.44", [0.435, 0.4449], [0.4349, 0.4451, None, "0.44"]),
        ("0.40", [0.396, 0.404], [0.394, 0.41]),
        ("-0.002", [-0.0024], [-0.0026, 0.002]),
        ("1.0", [1, 0.96], [0.94, True]),
        ("2385", [2385, 2384.6], [2384, 2385.6]),
    ],
)
def test_a_shown_number_must_be_the_answer_rounded_to_its_last_digit(shown, right, wrong):
    assert [each for each in right + wrong if is_shown_by(each, as_shown(shown))] == right


@pytest.mark.parametrize("page", list(filter(curl_examples, PAGES)), ids=name_of)
def test_the_curl_examples_work(run, request, tmp_path, page):
    if page.name == "README.md":
        server = run("serve", "--demo", cold=True)  # a newcomer's first start
    else:
        server = request.getfixturevalue("serve_demo")()
    address = server.url.removeprefix("http://")
    for folder in ("app", "examples", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    script = STRICT_CURL + "".join(curl_examples(page)).replace("localhost:8000", address)
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, env={"PATH": os.environ["PATH"]})
    answers = [json.loads(line) for line in (tmp_path / "answers").read_text().split("\n") if line]
    assert done.returncode == 0, answers[-1:]
    assert "failed" not in [answer.get("status") for answer in answers]
    for shown in map(as_shown, blocks(page, "json")):
        assert any(is_shown_by(answer, shown) for answer in answers), shown
    if page.name == "worked-examples.md":
        check_the_referral(*answers[1:5])
        check_the_calls(tmp_path)
        check_the_spares(*answers[-2:])
    if page.name == "README.md":
        _, model, predicted = answers
        (curves,) = predicted["predictions"]
        assert (model["status"], model["warnings"], predicted["warnings"]) == ("succeeded", [], [])
        assert curves["survival_lower"] < curves["survival"] < curves["survival_upper"]


def check_the_referral(model, job, predicted, explained):
    result, (patient,) = job["result"], explained["explanations"]
    assert (model["warnings"], result["intervals"]["skill"]["lower"] > 0.2) == ([], True)
    for group in result["calibration"][1]["groups"]:
        assert group["lower"] < group["predicted"] < group["upper"]
    for difference in result["comparisons"][0]["differences"].values():
        assert difference["lower"] < 0 < difference["upper"]
    assert patient["value"] < predicted["predictions"][0]["survival_upper"][0] < 0.6
    assert min(zip(patient["contributions"], explained["features"], strict=True))[1] == "bili"


def check_the_calls(folder):
    called = {line.split(",")[0] for line in (folder / "calls.csv").read_text().splitlines()}
    rows = [line.split(",") for line in (folder / "current.csv").read_text().splitlines()[1:]]
    tenure = {row[0]: (date(2025, 12, 31) - date.fromisoformat(row[5])).days for row in rows}
    renewing = {row[0] for row in rows if row[1] == "yearly" and tenure[row[0]] % 365 >= 275}
    assert len(called) == 20 < 2 * len(called & renewing)


def check_the_spares(predicted, job):
    """Against the simulation's own Weibull lives."""
    (pump,), result, shape = predicted["predictions"], job["result"], make_fleet.SHAPE
    life = make_fleet.scale("light", 55) * (-math.log(0.9)) ** (1 / shape)
    assert pump["quantiles_lower"][0] < life < pump["quantiles_upper"][0]
    expected = 0
    for row in csv.DictReader((ROOT / "examples/fleet.csv").read_text().splitlines()):
        scale, age = make_fleet.scale(row["duty"], int(row["temperature"])), float(row["months"])
        hazard = ((age + 12) / scale) ** shape - (age / scale) ** shape
        expected -= math.expm1(-hazard) * (row["failed"] == "0")
    assert result["lower"][0] < expected < result["upper"][0]


@pytest.mark.slow
def test_the_python_examples_work(tmp_path):
    page = ROOT / "docs/guides/python.md"
    example = "".join(blocks(page, "python"))
    (tmp_path / "app/demo").mkdir(parents=True)
    (tmp_path / "app/demo/pbc.csv").symlink_to(ROOT / "app/demo/pbc.csv")
    output = subprocess.check_output([sys.executable, "-c", example], cwd=tmp_path, text=True)
    assert output == "".join(blocks(page, "text"))


@pytest.mark.parametrize("page", sorted(ROOT.glob("*.md")), ids=name_of)
def test_links_lead_somewhere(page):
    """The pages in docs/ are checked as the site is built, in tests/manual/test_site.py."""
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_every_setting_is_documented():
    documented = set(re.findall(r"RSF_(\w+)", (ROOT / "docs/reference/settings.md").read_text()))
    assert documented == {name.upper() for name in Settings.model_fields}
