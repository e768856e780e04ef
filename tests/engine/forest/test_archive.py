import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from app.engine import InvalidInputError, Params, fit, load_forest, save_forest
from tests import samples

DATA = samples.mixed(200, 1, labels=40)
FOREST = fit(DATA, Params(n_trees=3, seed=1)).forest


def saved(forest):
    file = io.BytesIO()
    save_forest(forest, file)
    return file.getvalue()


def rewritten(content, change):
    """`change(manifest, arrays)` edits them in place."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        manifest = json.loads(archive.read("manifest.json"))
        arrays = {
            name: np.frombuffer(archive.read(f"arrays/{name}"), layout["dtype"]).copy()
            for name, layout in manifest["arrays"].items()
        }
        of_children = {k: archive.read(k) for k in archive.namelist() if k.count("/") > 1}
    change(manifest, arrays)
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("manifest.json", json.dumps(manifest))
        for name, array in arrays.items():
            archive.writestr(f"arrays/{name}", array.tobytes())
        for name, content in of_children.items():
            archive.writestr(name, content)
    return file.getvalue()


def setting(name, place, value):
    return lambda _, arrays: arrays[name].__setitem__(place, value)


def with_a_cycle(_, arrays):
    """The first tree's last node becomes its last split, whose daughters include itself."""
    kind = arrays["kind"][: arrays["n_nodes"][0]]
    last_split = np.flatnonzero(kind)[-1]
    kind[[last_split, -1]] = kind[[-1, last_split]]


def with_another_array(manifest, arrays):
    manifest["arrays"]["other"], arrays["other"] = {"dtype": "<f8", "length": 1}, np.ones(1)


DAMAGE = {
    "unknown version 4": lambda manifest, _: manifest.update(version=4),
    "arrays that need a newer rsf": with_another_array,
    "parts that need a newer rsf": lambda manifest, _: manifest["children"].append(
        {"kind": "other", "arrays": {}}
    ),
    "follow-up is negative": setting("follow_up", 0, -1),
    "range of dose": lambda manifest, _: manifest["features"][0].update(min=99),
    "cycle": with_a_cycle,
    "feature is out of range": setting("feature", 0, 200),
    "time is out of range": setting("time", 0, 255),
    "label that is out of range": setting("words", -1, 2**31),
    "do not add up": setting("n_nodes", 0, 1),
    "unknown kind": setting("kind", 0, 9),
    "not finite": setting("threshold", 0, np.nan),
    "at risk do not agree": setting("at_risk", 0, 0),
    "times must rise": setting("event_times", 1, 1e9),
    "wrong type": lambda manifest, _: manifest["arrays"]["kind"].update(dtype="|O"),
    "wrong length": lambda _, arrays: arrays.update(events=arrays["events"][1:]),
    "damaged": lambda _, arrays: arrays.pop("words"),
    "distinct names": lambda manifest, _: manifest["features"][0].update(name="sex"),
    "does not suit": lambda manifest, _: manifest["features"][2].update(labels=None),
}


@pytest.mark.parametrize(
    "forest",
    [
        FOREST,
        FOREST.with_weights([1, 0, 3], scale=False),
        fit(DATA, Params(n_trees=3, granularity=4)).forest,
        fit(replace(DATA, weight=np.linspace(0, 2, 200)), Params(n_trees=3)).forest,
        fit(DATA, Params(n_trees=1, max_depth=0)).forest,
    ],
)
def test_a_saved_forest_predicts_the_same_to_the_bit(forest):
    loaded = load_forest(io.BytesIO(rewritten(saved(forest), lambda *_: None)))
    assert np.array_equal(loaded.predict(DATA.x).survival, forest.predict(DATA.x).survival)
    assert np.array_equal(loaded.timeline.at_risk, forest.timeline.at_risk)
    assert saved(loaded) == saved(forest)


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_file_is_refused_with_the_cause(cause):
    with pytest.raises(InvalidInputError, match=cause):
        load_forest(io.BytesIO(rewritten(saved(FOREST), DAMAGE[cause])))


def test_any_change_is_refused_or_still_gives_curves():
    rng, content, refused = np.random.default_rng(1), saved(FOREST), 0

    def scramble(_, arrays):
        cells = arrays[rng.choice([name for name in arrays if len(arrays[name])])].view("u1")
        cells[rng.integers(len(cells))] = rng.choice([0, 1, 2, 3, 255])

    def flip():
        changed = bytearray(content)
        changed[rng.integers(len(changed))] ^= 1 << rng.integers(8)
        return changed

    cut = [content[:size] for size in range(0, len(content), 211)]
    for damaged in [
        *cut,
        *(rewritten(content, scramble) for _ in range(300)),
        *(flip() for _ in range(300)),
    ]:
        try:
            survival = load_forest(io.BytesIO(damaged)).predict(DATA.x).survival
        except InvalidInputError:
            refused += 1
        else:
            assert (np.diff(survival, prepend=1, append=0) <= 0).all()
    assert refused > 300
