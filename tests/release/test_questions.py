"""Every kind of stored model answers as it did in the release that stored it.

Each topic is a test of its own, so that a deliberate correction of one leaves the others held.
"""

import io
from contextlib import ExitStack

import pytest

from app.engine import load_forest, save_forest
from tests.api import ok, service
from tests.release import in_python
from tests.release.databases import FORMATS, restore
from tests.release.holds import assert_holds
from tests.release.questions import answer_of, send
from tests.release.releases import FIXTURES, recorded

ASKED = {name: recorded(f"{name}/questions") for name in FORMATS if name != "format-1"}
IN_PYTHON = {name: recorded(f"{name}/python") for name in ASKED}
WITHOUT_ROWS = ("predict", "elapsed", "history", "history_with_entry", "explain")
WITH_ROWS = ("out_of_bag", "out_of_bag_elapsed", "dependence", "importance")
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


def cases(*topics):
    found = {
        (folder, name, each["topic"])
        for folder, models in ASKED.items()
        for name, questions in models.items()
        for each in questions
        if each["topic"] in topics
    }
    return pytest.mark.parametrize(("folder", "name", "topic"), sorted(found))


@pytest.fixture(scope="module", params=["sqlite", "postgres"])
def upgraded(request):
    """A service on each format's database."""
    with ExitStack() as stack:
        yield {
            folder: stack.enter_context(service(restore(request, f"{folder}/{request.param}")))
            for folder in ASKED
        }


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    with service(f"sqlite:///{tmp_path_factory.mktemp('db')}/rsf.db", worker=False) as api:
        yield api


def stored(api, name):
    return ok(api.get(f"/v1/models/{name}@1"))


def imported(api, content):
    return ok(api.post("/v1/models/import", files={"file": content}, data={"name": "copy"}), 201)


def assert_answers(api, model, folder, name, topic):
    rel, corrected = LOOSER.get((folder, name, topic), REL), ()
    if topic == "evaluate" and model["roles"]["entry"]:
        corrected = CORRECTED_WITH_SPELLS if name == "spells" else CORRECTED_WITH_ENTRY
    for each in ASKED[folder][name]:
        if each["topic"] == topic:
            route, request = each["route"], each["request"]
            found = answer_of(send(api, model, route, request), route)
            expected = without(each["answer"], corrected)
            assert_holds(found, expected, f"{route} {request}: answer", rel)


def test_every_recorded_topic_has_a_test():
    topics = {each["topic"] for models in ASKED.values() for own in models.values() for each in own}
    assert topics == {*WITHOUT_ROWS, *WITH_ROWS, "evaluate"}


@cases(*WITHOUT_ROWS, *WITH_ROWS)
def test_a_stored_model_answers_the_same(upgraded, folder, name, topic):
    assert_answers(upgraded[folder], stored(upgraded[folder], name), folder, name, topic)


@cases("evaluate")
def test_a_stored_model_is_evaluated_the_same(upgraded, folder, name, topic):
    assert_answers(upgraded[folder], stored(upgraded[folder], name), folder, name, topic)


@cases(*WITHOUT_ROWS)
def test_its_new_export_answers_the_same(upgraded, empty, folder, name, topic):
    content = upgraded[folder].get(f"/v1/models/{name}@1/export").content
    assert_answers(empty, imported(empty, content), folder, name, topic)


@cases(*WITHOUT_ROWS)
def test_the_releases_file_answers_the_same(empty, folder, name, topic):
    content = (FIXTURES / folder / f"{name}.rsf").read_bytes()
    assert_answers(empty, imported(empty, content), folder, name, topic)


@pytest.mark.parametrize(("folder", "name"), [(f, name) for f in ASKED for name in ASKED[f]])
def test_the_releases_file_describes_the_same_model(empty, folder, name):
    models = recorded(f"{folder}/sqlite")["answers"]["/v1/models"]["items"]
    (before,) = (each for each in models if each["name"] == name)
    kept = ("params", "n_rows", "n_events", "oob_error", "mean_leaves", "causes", "blend")
    model = imported(empty, (FIXTURES / folder / f"{name}.rsf").read_bytes())
    assert_holds(model, {key: before[key] for key in (*kept, "features", "tree_weights")})


@pytest.mark.parametrize(
    ("folder", "name", "topic"),
    [(f, name, topic) for f in IN_PYTHON for name, own in IN_PYTHON[f].items() for topic in own],
)
def test_python_reads_the_releases_file_and_saves_it_again(folder, name, topic):
    forest, file = load_forest(FIXTURES / folder / f"{name}.rsf"), io.BytesIO()
    save_forest(forest, file)
    for each in (forest, load_forest(io.BytesIO(file.getvalue()))):
        assert_holds(in_python.answers(each)[topic], IN_PYTHON[folder][name][topic], topic, REL)
