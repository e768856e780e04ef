"""Every kind of stored model answers as it did in the release that stored it.

Each topic is a test of its own, so that a deliberate correction of one leaves the others held.
A test asks all of a format's models, because a test for each would cost more than its questions.
"""

import io
from contextlib import ExitStack
from functools import cache, lru_cache

import pytest

from app.engine import load_forest, save_forest
from app.engine.forest.state_file import VERSION, read_state
from tests.api import ok, service
from tests.release import in_python
from tests.release.databases import FORMATS, restored_service
from tests.release.holds import assert_holds
from tests.release.questions import answer_of, send
from tests.release.releases import FIXTURES, recorded

ASKED = {name: recorded(f"{name}/questions") for name in FORMATS if name != "format-1"}
IN_PYTHON = {name: recorded(f"{name}/python") for name in ASKED}
DESCRIBED = {name: recorded(f"{name}/sqlite")["answers"]["/v1/models"]["items"] for name in ASKED}
PRESENT = f"format-{VERSION}"
WITHOUT_ROWS = (
    *("predict", "elapsed", "history", "history_with_entry", "explain"),
    *("limits", "extrapolate", "hazard_ratios"),
)
WITH_ROWS = ("out_of_bag", "out_of_bag_elapsed", "dependence", "importance", "forecast", "drift")
# Since format 3, a model's parts are one value in either database. So Postgres is asked only what
# reads each part, the training rows and the in-bag masks.
ON_POSTGRES = ("extrapolate", "out_of_bag", "drift")
NOTES = ("about", "record", "conventions")  # a server rewrites these three as its own `about`
REL = 1e-9  # sums may be taken in another order
# Two of this model's predictions tie but for rounding, and their order moves one AUC by 1e-4.
LOOSER = {("format-2", "reweighted", "evaluate"): 3e-4}
# Under delayed entry, 0.2.0 gave a pair's partner the censoring weight of its event.
CORRECTED_WITH_ENTRY = {"uno_c"}
# It held a subject's first spell for all times. Only Harrell's C followed the later ones.
CORRECTED_WITH_SPELLS = {
    *("uno_c", "brier", "reference_brier", "integrated_brier", "skill", "auc", "calibration"),
    "warnings",  # about which of those are null
}


def without(answer, keys):
    if isinstance(answer, dict):
        return {key: without(value, keys) for key, value in answer.items() if key not in keys}
    return [without(each, keys) for each in answer] if isinstance(answer, list) else answer


def asked(*topics):
    found = {
        (folder, each["topic"])
        for folder, models in ASKED.items()
        for questions in models.values()
        for each in questions
        if each["topic"] in topics
    }
    return sorted(found)


def names(folder, topic):
    return [name for name, own in ASKED[folder].items() if any(q["topic"] == topic for q in own)]


def in_databases(cases):
    """Those of one database follow each other, so that it is restored once."""
    found = [("sqlite", *case) for case in cases] + [
        ("postgres", folder, topic)
        for folder, topic in cases
        if folder == "format-2" or topic in ON_POSTGRES
    ]
    return pytest.mark.parametrize(("kind", "folder", "topic"), found)


@pytest.fixture(scope="module")
def upgraded(request):
    """Gives a service on a database. One runs at a time, so that all share a pool."""
    with ExitStack() as stack:

        @lru_cache(1)
        def upgraded(folder, kind):
            stack.close()
            upgraded.cache_clear()
            return stack.enter_context(restored_service(request, f"{folder}/{kind}"))

        yield upgraded


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('db')}/rsf.db", worker=False) as api:
        yield api


@pytest.fixture(scope="module")
def imported(empty):
    """Gives the model of a file's content, which is imported once."""

    @cache
    def imported(content):
        form = {"files": {"file": content}, "data": {"name": "copy"}}
        return ok(empty.post("/v1/models/import", **form), 201)

    return imported


def stored(api, name):
    return ok(api.get(f"/v1/models/{name}@1"))


def released_file(folder, name):
    return (FIXTURES / folder / f"{name}.rsf").read_bytes()


def parts(state, path=""):
    """The values and arrays of a file, by their paths."""
    path += f"/{state.kind}"
    found = {f"{path}.{key}": value for key, value in state.values.items() if key not in NOTES}
    found |= {f"{path}.{key}": each.astype(float).tobytes() for key, each in state.arrays.items()}
    for k, child in enumerate(state.children):
        found |= parts(child, f"{path}/{k}")
    return found


def assert_answers(api, model, folder, name, topic):
    rel, corrected = LOOSER.get((folder, name, topic), REL), ()
    if (folder, topic) == ("format-2", "evaluate") and model["roles"]["entry"]:
        corrected = CORRECTED_WITH_SPELLS if name == "spells" else CORRECTED_WITH_ENTRY
    for each in ASKED[folder][name]:
        if each["topic"] == topic:
            route, request = each["route"], each["request"]
            found = answer_of(send(api, model, route, request), route)
            expected = without(each["answer"], corrected)
            assert_holds(found, expected, f"{name} {route} {request}: answer", rel)


def test_every_recorded_topic_has_a_test():
    topics = {each["topic"] for models in ASKED.values() for own in models.values() for each in own}
    assert topics == {*WITHOUT_ROWS, *WITH_ROWS, "evaluate"}


def test_one_model_of_format_3_has_every_kind_of_part():
    def kinds(state):
        return {state.kind}.union(*map(kinds, state.children))

    file = FIXTURES / "format-3/recalibrated.rsf"
    assert kinds(read_state(file)) == {
        *("forest", "blend", "cox", "strata", "calibration"),
        *("refits", "trees", "reference", "risk", "tail"),
    }
    assert read_state(file).children[-1].arrays["strata"].any()


@in_databases(asked(*WITHOUT_ROWS, *WITH_ROWS, "evaluate"))
def test_a_stored_model_answers_the_same(upgraded, kind, folder, topic):
    api = upgraded(folder, kind)
    for name in names(folder, topic):
        assert_answers(api, stored(api, name), folder, name, topic)


@in_databases([case for case in asked(*WITHOUT_ROWS) if case[0] != PRESENT])
def test_its_new_export_answers_the_same(upgraded, empty, imported, kind, folder, topic):
    for name in names(folder, topic):
        content = upgraded(folder, kind).get(f"/v1/models/{name}@1/export").content
        assert_answers(empty, imported(content), folder, name, topic)


if PRESENT in ASKED:  # a new format has no record until its release

    @pytest.mark.parametrize("name", ASKED[PRESENT])
    @pytest.mark.parametrize("kind", ["sqlite", "postgres"])
    def test_in_the_present_format_its_new_export_has_the_same_parts(upgraded, kind, name):
        content = upgraded(PRESENT, kind).get(f"/v1/models/{name}@1/export").content
        new, old = read_state(io.BytesIO(content)), read_state(FIXTURES / PRESENT / f"{name}.rsf")
        assert_holds(parts(new), parts(old), name, rel=0)


@pytest.mark.parametrize(("folder", "topic"), asked(*WITHOUT_ROWS))
def test_the_releases_file_answers_the_same(empty, imported, folder, topic):
    for name in names(folder, topic):
        assert_answers(empty, imported(released_file(folder, name)), folder, name, topic)


@pytest.mark.parametrize(("folder", "name"), [(f, name) for f in ASKED for name in ASKED[f]])
def test_the_releases_file_describes_the_same_model(imported, folder, name):
    (before,) = (each for each in DESCRIBED[folder] if each["name"] == name)
    kept = ("params", "n_rows", "n_events", "oob_error", "mean_leaves", "causes", "blend")
    kept += ("features", "tree_weights")
    if folder != "format-2":
        kept += ("description", "tags", "time_unit", "roles", "calibration_slope", "recalibrations")
    assert_holds(imported(released_file(folder, name)), {key: before[key] for key in kept})


@cache
def read_and_saved_again(folder, name):
    forest, file = load_forest(FIXTURES / folder / f"{name}.rsf"), io.BytesIO()
    save_forest(forest, file)
    return forest, load_forest(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize(
    ("folder", "topic"),
    sorted({(f, topic) for f in IN_PYTHON for own in IN_PYTHON[f].values() for topic in own}),
)
def test_python_reads_the_releases_file_and_saves_it_again(folder, topic):
    for name, own in IN_PYTHON[folder].items():
        for forest in read_and_saved_again(folder, name) if topic in own else ():
            assert_holds(in_python.questions(forest)[topic](), own[topic], f"{name} {topic}", REL)
