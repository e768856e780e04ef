"""Every benchmark runs at a tiny size, and prints tables that make sense.

One module, so that all share the servers, engines and pool, whose start takes most of the time.
The peers that are not among our test dependencies have `stand_ins`.
"""

import csv
import io
import os
import re
import runpy
import shutil
import sys
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from app.engine import Params, fit
from benchmarks import baseline, designs, follow_up, make_data, peers, searches, studies
from benchmarks.fleets import Fleet
from benchmarks.truths import OTHERS, SURFACES
from benchmarks.workloads import ROOT, WORKLOADS, Workload, in_name_order

pytestmark = pytest.mark.slow
PARAMS = {"n_trees": 5, "seed": 1, "vimp": False}
TINY = {
    "pbc": replace(WORKLOADS["pbc"], n_trees=4),
    "flchain": Workload(4, lambda seed: make_data.numeric(120, seed, features=5)),
    "numeric-10k": Workload(4, lambda seed: make_data.numeric(300, seed, features=5)),
    "labels-20k": Workload(4, lambda seed: make_data.labels(200, 10, seed)),
}
# The peers' programs, and the test whose benchmark starts each.
STARTED_BY = {
    "contestants": "peers",
    "explaining_peer": "one_subject",
    "fitter": "engine",
    "outcome_contestants": "outcomes",
    "survset": "accuracy",
}


@pytest.fixture(scope="module")
def engines():
    with baseline.engines() as both:
        yield both


@pytest.fixture(scope="module")
def servers():
    with baseline.servers("--demo") as both:
        yield both


def shared(running):
    """In place of the function that would start it."""
    return lambda *_, **__: nullcontext(running)


def number(cell):
    return float(cell.replace(",", "").removesuffix("%"))


def are_positive(table, *columns):
    return bool(table) and all(number(row[name]) > 0 for row in table for name in columns)


def column(table, name):
    return [row[name] for row in table]


@pytest.fixture
def benchmark(monkeypatch, capsys):
    """Runs a script with some of its globals replaced. Gives its tables, as lists of dicts."""
    for name in list(WORKLOADS):
        monkeypatch.delitem(WORKLOADS, name)
    for name, workload in TINY.items():
        monkeypatch.setitem(WORKLOADS, name, workload)
    paths = (ROOT, Path(__file__).with_name("stand_ins"))
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, paths)))

    def run(script, *arguments, **replaced):
        module = import_module(f"benchmarks.{script}")
        if hasattr(module, "peer_python"):
            replaced["peer_python"] = lambda _: Path(sys.executable)
        if hasattr(module, "LocalPool"):
            replaced["LocalPool"] = shared(None)  # so it works in this process
        for name, value in replaced.items():
            monkeypatch.setattr(module, name, value)
        monkeypatch.setattr(sys, "argv", [script, *arguments])
        module.main()
        printed = capsys.readouterr().out
        print(printed, file=sys.stderr)  # for the report of a failure
        return list(map(_table, re.findall(r"(?m)(?:^\|.*\n)+", printed)))

    return run


def _table(block):
    header, _, *rows = (line[2:-2].split(" | ") for line in block.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_every_script_has_a_test():
    files = (ROOT / "benchmarks").rglob("*.py")
    scripts = (each for each in files if '__name__ == "__main__"' in each.read_text())
    names = {each.parent.name if each.stem == "__main__" else each.stem for each in scripts}
    assert {f"test_{STARTED_BY.get(name, name)}" for name in names} <= set(globals())


@pytest.mark.parametrize(
    ("study", "group"),
    [
        ("opposed", None),
        ("late_entry", None),
        ("switching", None),
        ("visits", "id"),
        ("case_cohort", None),
        ("sites", None),
    ],
    ids=["causes", "entry", "spells", "groups", "weights", "labels"],
)
def test_both_engines_are_given_the_whole_study(engines, study, group):
    data = in_name_order(studies.data(study, 400, group=group))
    asked = data.x[:20], np.quantile(data.time, [0.3, 0.6])
    params = PARAMS | {"min_rows": 15}  # the default for spells differs between the two
    exact = params | {"search": "exact"}
    here = fit(data, Params(**exact))
    predicted = here.forest.predict(*asked, ["survival"])
    for engine, own in zip(engines, (exact, params), strict=True):
        found = engine.fit(data, own, asked)
        assert found["error"] == pytest.approx(here.out_of_bag.error)
        assert found["survival"] == pytest.approx(predicted.survival)
        assert np.allclose(found["incidence"], [each.incidence for each in predicted.causes])
        assert len(found["incidence"]) == len(data.causes)


def printed_csv(monkeypatch, capsys, script, *arguments):
    monkeypatch.setattr(sys, "argv", [script, *arguments])
    runpy.run_path(str(ROOT / f"benchmarks/{script}.py"), run_name="__main__")
    return list(csv.DictReader(io.StringIO(capsys.readouterr().out)))


def test_make_data(monkeypatch, capsys):
    rows = printed_csv(monkeypatch, capsys, "make_data", "labels", "50", "--labels", "2")
    assert (len(rows), set(column(rows, "site"))) == (50, {"s0", "s1"})
    rows = printed_csv(monkeypatch, capsys, "make_data", "numeric", "50")
    assert (len(rows[0]), set(column(rows, "event"))) == (22, {"0", "1"})


def test_studies(monkeypatch, capsys):
    rows = printed_csv(monkeypatch, capsys, "studies", "opposed", "50")
    assert (len(rows), set(column(rows, "event"))) == (50, {"0", "1", "2"})


def test_accuracy(benchmark, engines):
    ((scores, mean, _wins),) = benchmark("accuracy", engines=shared(engines))
    assert (scores["Set"], scores["Rows"], scores["Features"]) == ("plain", "90", "2")
    assert mean["Set"] == "**Mean**"
    for model in ("release's blend", "forest", "calibrated", "Cox", "blend", "recommended"):
        assert 0 < number(scores[f"Error, {model}"]) < 0.35
        assert 0.1 < number(scores[f"Skill, {model}"]) < 1


def test_designs(benchmark):
    sizes = {study: n_rows // 5 for study, n_rows in designs.ROWS.items()}
    (table,) = benchmark("designs", ROWS=sizes, SEEDS=[0], N_TREES=5)
    assert set(column(table, "Study")) == set(sizes)
    truth, found = (list(map(number, column(table, name))) for name in ("Truth", "Forest"))
    assert np.corrcoef(truth, found)[0, 1] > 0.7


def test_evaluating(benchmark, engines):
    sizes = {"N_TREES": 8, "SUBJECTS": 150, "ROUNDS": 1}
    (table,) = benchmark("evaluating", engines=shared(engines), **sizes)
    assert are_positive(table, "Seconds", "Over the release's", "With 200 resamples")


def test_coverage(benchmark):
    sizes = {"STUDIES": [(follow_up.dropout, 200)], "N_TREES": 20, "NEW_SUBJECTS": 1000}
    (table,) = benchmark("coverage", "3", RESAMPLES=40, **sizes)
    assert np.mean(list(map(number, column(table, "dropout 200, out of bag")))) > 70


def test_probabilities(benchmark):
    sizes = {"ROWS": {"smooth": 300, "causes": 600, "subscribers": 600}, "NEW_ROWS": 400}
    truths = {"SURFACES": {"linear": SURFACES["linear"]}, "OTHERS": {"causes": OTHERS["causes"]}}
    rounds = {"N_TREES": 10, "SEEDS": [0], "COVERAGE": {200: 1}, "COSTED": ["flchain"]}
    fleets = {"FLEETS": {100: 1}, "REPAIRS": {"with scrapping": (0.05, False)}}
    risks, coverage, counts, cost = benchmark(
        "probabilities", **sizes, **truths, **rounds, **fleets
    )
    assert min(map(number, column(counts, "Covered"))) > 60
    assert are_positive(risks, "Truth", "Forest", "Recommended")
    assert min(map(number, column(coverage, "200 subjects: covered"))) > 60
    assert are_positive(cost, "A recommended fit, over a blend's", "Many rows")


def test_forecasts(benchmark, tmp_path):
    file = tmp_path / "gbsg.csv"
    file.write_text(
        (ROOT / "tests/data/gbsg.csv").read_text().replace("ryear", "time").replace("rfs", "event")
    )
    sizes = {"ROWS": {"subscribers": 1500, "fleet": 3000}, "COSTED": ["flchain"]}
    rounds = {
        "N_TREES": 10,
        "SEEDS": [0],
        "FLEETS": [0],
        "POPULATIONS": [2000],
        "POPULATION_TREES": 5,
    }
    (table, _), subscribers, fleet, cost, memory = benchmark(
        "forecasts", "--files", str(file), **sizes, **rounds
    )
    assert number(table["No tail"]) < -40 < -abs(number(table["Recommended"]))
    assert number(subscribers[1]["Mean size of the error"]) < 25
    assert are_positive(fleet, "At worst")
    assert are_positive(cost, "The tail adds to a default fit")
    assert are_positive(memory, "Seconds")


def test_logs(benchmark):
    sizes = {"N_TREES": 10, "SEEDS": [0], "ROWS": 300, "LONG_TREES": 3, "UNITS": 30, "LIFE": 20}
    sizes |= {"FLEET_TREES": 10, "LIMIT_TREES": 10, "LIMIT_SEEDS": [0], "LIMIT_ROWS": 200}
    own = {"`entry`": Fleet(has_entry=True)}
    errors, fleets, limits, long = benchmark("logs", FLEETS=own, **sizes)
    right, late = (fleets[0][f"Forest: {each}"] for each in ("`time_lower`", "inspection's time"))
    assert number(right) < number(late)
    assert number(limits[0]["`time_lower`"]) > 0.6
    assert are_positive(errors, "Forest", "Blend, calibrated")
    assert column(long, "Layout") == ["periods", "landmarks"]
    assert are_positive(long, "Kept", "Peak memory, GB")


def test_engine(benchmark, engines):
    sizes = {"MANY_ROWS": 100, "MOST_ROWS": 200, "LABELLED_ROWS": 200, "MANY_LABELS": 50}
    rounds = {"LEAST_ROUNDS": 2, "SECONDS_OF_ROUNDS": 0, "BLEND_ROUNDS": 1}
    release, blend, vimp, options, rows = benchmark(
        "engine", engines=shared(engines), N_TREES=4, **rounds, **sizes
    )
    assert column(release, "Workload") == column(vimp, "Workload") == list(TINY)
    assert set(column(release, "Same risks and VIMP if exact")) == {"yes"}
    assert are_positive(release, "Fit, s", "The release, s", "Ratio")
    assert column(blend, "Workload") == [*TINY, "200 rows"]
    assert are_positive(blend, "The release's fit, s", "Its one row, ms")
    assert are_positive(vimp, "Fit, s", "With VIMP, s")
    assert column(options, "Option")[::7] == ["nsplit 0", "50 labels"]
    assert are_positive(options, "Times the default")
    assert column(rows, "Rows") == ["100", "200"]
    assert are_positive(rows, "Fit, s", "Ratio", "Peak, MB", "The release's peak, MB")


def test_files(benchmark, servers):
    sizes = {"TRAINING_ROWS": 100, "MANY_ROWS": 50, "MOST_ROWS": 200, "N_TREES": 4}
    scoring, uploading = benchmark(
        "files", servers=shared(servers), serve=shared(servers[0]), **sizes
    )
    requests = ["A file of 50 rows", "A file of 200 rows", "50 rows of JSON"]
    assert column(scoring, "Request")[::2] == requests
    assert column(scoring, "Version") == ["now", "release"] * 3
    assert are_positive(scoring, "Seconds", "Peak, MB", "One row meanwhile, ms")
    assert column(uploading, "Rows") == ["50", "200"]
    assert are_positive(uploading, "Upload, s")


@pytest.mark.skipif(not shutil.which("wrk"), reason="wrk is not installed")
def test_latency(benchmark, servers):
    sizes = {"MODELS": ["flchain"], "N_TREES": 4, "N_BODIES": 3, "ROUNDS": 1, "SECONDS": 1}
    (table,) = benchmark("latency", servers=shared(servers), **sizes)
    assert column(table, "Version") == ["now", "release"]
    assert are_positive(table, *list(table[0])[2:])


def test_one_subject(benchmark, servers):
    sizes = {"N_REQUESTS": 2, "N_EXPLAINED": 10, "TRAINING_ROWS": 100, "SCORED_ROWS": 20}
    (table,) = benchmark(
        "one_subject", servers=shared(servers), EXPLAINING_TREES=4, SCORING_TREES=4, **sizes
    )
    assert [what.split()[0] for what in column(table, "What")] == ["One", "20", "20", "10", "10"]
    assert are_positive(table, "Ours, s", "That, s", "Ratio")


def test_outcomes(benchmark):
    sizes = {"JUDGED_SUBJECTS": 400, "JUDGED_TREES": 10, "TIMED_TREES": 2, "SEEDS": [0]}
    (table,) = benchmark(
        "outcomes", PEERS=["comprisk"], TIMED_SUBJECTS=dict.fromkeys(studies.TIMES, 100), **sizes
    )
    errors = {row["Study"]: row for row in table if row["What"] == "Error"}
    assert list(errors) == list(studies.TIMES)
    assert are_positive(table, "rsf")
    assert all(number(row["rsf"]) < 0.15 for row in errors.values())
    assert number(errors["opposed"]["rsf"]) < number(errors["opposed"]["comprisk"])
    assert errors["late_entry"]["comprisk"] == "–"


def test_overhead(benchmark):
    (table,) = benchmark("overhead", MODELS=["pbc"], N_TREES=4, REQUESTS={1: 3, 200: 1})
    assert column(table, "Rows") == ["1", "200"]
    assert are_positive(table, "Milliseconds", "Over the release's")


def test_paper(benchmark, servers, tmp_path):
    sizes = {
        "SIZES": (100, 3000),
        "SEEDS": [0],
        "STEPS": (1, 4),
        "GRANULARITIES": [2],
        "SHOWN": [2],
    }
    errors, noise, rows, steps = benchmark(
        "paper.__main__", serve=shared(servers[0]), IMAGES=tmp_path, N_TREES=10, **sizes
    )
    assert len(errors) == 6
    assert all(0.1 < number(each) < 0.4 for each in column(errors, "2"))
    assert column(noise, "Of") == ["25", "25"]
    assert number(rows[1]["A forest"]) < number(rows[0]["A forest"])
    assert number(steps[1]["Error"]) < number(steps[0]["Error"])
    pictures = list(tmp_path.iterdir())
    assert [each.read_bytes()[:4] for each in pictures] == [b"\x89PNG"] * 4
    assert all((ROOT / "docs/images" / each.name).exists() for each in pictures)


def test_peers(benchmark):
    libraries = ["rsf", "scikit-survival", *["ranger"] * peers.has_ranger()]
    once = "--rounds", "1", "--repeats", "1"
    (table,) = benchmark(
        "peers", "--workloads", "pbc", *once, "--only", *libraries, "--spare-peers"
    )
    assert column(table, "Library") == libraries
    assert are_positive(table, *list(table[0])[2:])
    assert all(number(each) < 0.35 for each in column(table, "Held-out error"))


def test_pressure(benchmark, monkeypatch):
    slow_to_grow = Workload(0, lambda seed: make_data.numeric(3000, seed, features=5))
    monkeypatch.setitem(WORKLOADS, "numeric-10k", slow_to_grow)
    sizes = {"N_WAITING": 5, "ROUNDS": 1, "N_PREDICTIONS": 3}
    (table,) = benchmark("pressure", "waiting", SECONDS_TO_SETTLE=0, SECONDS_OF_GROWTH=0, **sizes)
    assert column(table, "While a model trains") == ["Trees a second", "A prediction, ms"]
    assert are_positive(table, "No client waits", "5 wait")


def test_pressure_of_large_requests(benchmark, servers):
    (mix,) = benchmark("pressure", "mix", serve=shared(servers[0]), SHARE=0.002, SECONDS_OF_MIX=0.3)
    assert {"200", "201", "202"} & set(column(mix, "Status"))
    assert set(column(mix, "Status")) <= {"200", "201", "202", "429", "503"}
    assert are_positive(mix, "Answers", "Median, s")


def test_searches(benchmark, tmp_path):
    file = TINY["numeric-10k"].write_csv(tmp_path / "numeric.csv")
    own = {"steps": replace(searches.DESIGNS["steps"], n_rows=300)}
    files = "--files", str(file)
    tables, truths = benchmark("searches", *files, DESIGNS=own, SEEDS=[0, 1], N_TREES=10)
    assert column(tables, "Tables") == ["Error, on 1 tables", "Skill, on 1 tables"]
    assert are_positive(tables + truths, "Binned", "Exact")
    assert all(abs(number(each)) < 0.05 for each in column(tables + truths, "Difference"))


def test_drift(benchmark):
    sizes = {"N_TRAININGS": 1, "N_SAMPLES": 2, "N_TREES": 5, "COSTS": [(200, 3, 0)]}
    cases = {"NULLS": [("Mixed", 60, 200)], "SHIFTS": [("Mixed", "A broken feed", 300, 200)]}
    (null,), (shift,), costs = benchmark("drift", **sizes, **cases)
    assert (null["Any feature"], shift["Found"]) == ("0.0%", "100.0%")
    assert are_positive(costs, "Fit (s)", "Reference (ms)", "Reference (kB)")


def test_selection(benchmark):
    ((noise, real),) = benchmark("selection", CASES=[(60, True, 1), (150, False, 1)], N_TREES=15)
    assert (noise["Data"], real["Data"]) == (
        "Pure noise, 60 rows",
        "5 of 20 informative, 150 rows",
    )
    for row, n_useless in ((noise, "20"), (real, "15")):
        n_picked, _, chances, _ = row["False picks"].split()
        assert (int(n_picked) < 6, chances) == (True, n_useless)


def test_service(benchmark, servers):
    ((row,),) = benchmark("service", "pbc", serve=shared(servers[0]), MOST_REPEATS=1)
    assert row["Workload"] == "pbc"
    assert are_positive([row], "Engine, s", "HTTP and stored, s", "Export, MB")
