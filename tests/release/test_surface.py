"""The commands, the settings and the Python names keep all that each release promised."""

from dataclasses import make_dataclass
from functools import cached_property
from typing import Literal

import pytest

from tests.release import snapshot
from tests.release.edits import add, at, drop, edited, put
from tests.release.releases import FIRST, RELEASES, SECOND, released
from tests.release.surface_breaks import name_breaks, surface_breaks

FLAG = {"type": "str", "nargs": None, "default": "None", "required": False, "options": None}
ARGUMENT = {"name": "extra", "kind": "positional or keyword", "default": "0", "options": None}
SETTINGS, FIT = "settings properties", "engine fit parameters"
ESTIMATOR = "package RandomSurvivalForest"


def serve(change):
    return lambda surface: change(surface["commands"]["rsf serve"])


@pytest.fixture(scope="module")
def surface():
    return snapshot.surface()


@pytest.mark.parametrize("release", RELEASES)
def test_nothing_released_is_gone_or_narrowed(release, surface):
    found = surface_breaks(released(release, "surface"), surface)
    assert not found, "\n".join(found)


BREAKS = {
    "rsf worker: is gone": at("commands", lambda commands: commands.pop("rsf worker")),
    "rsf serve --demo: is gone": serve(drop("--demo")),
    "rsf serve --port: the default was 8000, and is 80": serve(put("--port", default="80")),
    "rsf serve --host: the type was str, and is int": serve(put("--host", type="int")),
    "rsf serve --demo: the nargs was 0, and is None": serve(put("--demo", nargs=None)),
    "rsf serve --host: now takes only ['::1']": serve(put("--host", options=["::1"])),
    "rsf serve --host: is now required": serve(put("--host", required=True)),
    "rsf serve key: is now required": serve(put("", key=FLAG | {"required": True})),
    "settings.RSF_MAX_ROWS: is gone": drop(f"{SETTINGS} RSF_MAX_ROWS"),
    "settings.RSF_API_KEYS: is now required": add("settings required", "RSF_API_KEYS"),
    "settings.RSF_PROCESSES: maximum is tighter": put(f"{SETTINGS} RSF_PROCESSES", maximum=64),
    'settings.RSF_LOG_LEVEL: no longer takes "debug"': drop(f"{SETTINGS} RSF_LOG_LEVEL enum 0"),
    "settings.RSF_MAX_PAIRS: no longer takes number": put(
        f"{SETTINGS} RSF_MAX_PAIRS", type="integer"
    ),
    "settings.RSF_LEASE_SECONDS: the default was 15, and is 5": put(
        f"{SETTINGS} RSF_LEASE_SECONDS", default=5
    ),
    "select: is gone": drop("engine select"),
    "Forest.grid: is gone": drop("engine Forest members grid"),
    "Forest.n_trees: is gone": drop("engine Forest members n_trees"),
    "Fit.in_bag: is gone": drop("engine Fit members in_bag"),
    "InvalidInputError: is no ValueError any more": drop("engine InvalidInputError bases 0"),
    "fit(runner): is gone": drop(f"{FIT} runner"),
    "fit(data): has moved": at(FIT, lambda each: each.insert(0, ARGUMENT)),
    "fit(runner): is now keyword-only": put(f"{FIT} runner", kind="keyword-only"),
    "fit(data): is now positional-only": put(f"{FIT} data", kind="positional-only"),
    "fit(params): is now required": put(f"{FIT} params", default=None),
    "fit(extra): is now required": add(FIT, ARGUMENT | {"default": None}),
    "Params(nsplit): the default was 10, and is 5": put(
        "engine Params parameters nsplit", default="5"
    ),
    "Forest.predict(outputs): no longer takes 'survival'": drop(
        "engine Forest members predict parameters outputs options 0"
    ),
}


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("complaint", BREAKS)
def test_a_break_is_named(surface, complaint, release):
    found = surface_breaks(released(release, "surface"), edited(surface, BREAKS[complaint]))
    assert complaint in found


LATER_BREAKS = {
    "explain: is gone": drop("engine explain"),
    "Forest.predict_history: is gone": drop("engine Forest members predict_history"),
    "Forest.predict(elapsed): is gone": drop("engine Forest members predict parameters elapsed"),
    "Caution.rows: is gone": drop("engine Caution members rows"),
    "rsf.make_y(group): is gone": drop("package make_y parameters group"),
    "rsf.fit: is gone": drop("package fit"),
    "rsf.fit: is no name of the engine any more": put("package fit", kind="function"),
    "rsf.StepFunction.__call__: is gone": drop("package StepFunction members __call__"),
    "rsf.RandomSurvivalForest: is no BaseEstimator any more": drop(f"{ESTIMATOR} bases 0"),
    "rsf.RandomSurvivalForest.oob_score_: is gone": drop(f"{ESTIMATOR} members oob_score_"),
    "rsf.RandomSurvivalForest.predict(cause): is gone": drop(
        f"{ESTIMATOR} members predict parameters cause"
    ),
    "rsf.RandomSurvivalForest(n_estimators): the default was 500, and is 100": put(
        f"{ESTIMATOR} parameters n_estimators", default="100"
    ),
}


@pytest.mark.parametrize("complaint", LATER_BREAKS)
def test_what_the_second_release_added_is_held_by_it_alone(surface, complaint):
    changed = edited(surface, LATER_BREAKS[complaint])
    assert surface_breaks(released(SECOND, "surface"), changed) == [complaint]
    assert surface_breaks(released(FIRST, "surface"), changed) == []


HARMLESS = {
    "a command": put("commands", **{"rsf check": {"argument 1": FLAG | {"required": True}}}),
    "a flag": serve(put("", **{"--extra": FLAG})),
    "a setting": put(SETTINGS, RSF_EXTRA={"type": "string"}),
    "an option of a setting": add(f"{SETTINGS} RSF_LOG_LEVEL enum", "trace"),
    "a name": put("engine", extra={"kind": "function", "parameters": []}),
    "a property": put("engine Forest members", extra={"kind": "attribute"}),
    "a last argument": add(FIT, ARGUMENT),
    "a default": put("engine select parameters params", default="None"),
    "an option of an argument": add("engine Params parameters sampling options", "all"),
    "keywords in another order": at("engine Params parameters", list.reverse),
}


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("change", HARMLESS)
def test_adding_is_no_break(surface, change, release):
    assert surface_breaks(released(release, "surface"), edited(surface, HARMLESS[change])) == []


def tree(*fields, **members):
    return make_dataclass("Tree", fields, namespace=members)


@pytest.mark.parametrize(
    ("old", "new", "complaints"),
    [
        (tree("a", "b"), tree("b", "a"), ["Tree(a): has moved", "Tree(b): has moved"]),
        (tree("a"), tree(), ["Tree(a): is gone", "Tree.a: is gone"]),
        (tree("a"), tree("a", ("b", int, 0)), []),
        (tree(("a", int)), tree(("a", float)), []),
        (
            tree(("a", Literal["x"] | None)),
            tree(("a", Literal["x"])),
            ["Tree(a): no longer takes None"],
        ),
        (tree(("a", int)), tree(("a", int | Literal["auto"])), []),
        (tree(n=property(len)), tree(n=cached_property(len)), []),
        (tree(n=property(len)), tree(n=lambda self: 0), ["Tree.n: is no attribute any more"]),
        (
            tree(of=classmethod(lambda cls: 0)),
            tree(of=lambda self: 0),
            ["Tree.of: is no class method any more"],
        ),
        (tree(f=lambda self, a: 0), tree(f=lambda this, a, *more, **others: 0), []),
        (tree(_private=lambda self: 0), tree(), []),
    ],
)
def test_the_snapshot_sees_what_a_caller_would(old, new, complaints):
    described = (snapshot.describe_names({"Tree": each}) for each in (old, new))
    assert list(name_breaks(*described)) == complaints
