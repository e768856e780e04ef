"""The surface of the present code as JSON. `scripts/snapshot` keeps it, at each release.

Of a Python annotation only the options are kept, since its text names private modules.
"""

import argparse
import dataclasses
import inspect
import json
import re
import sys
import warnings
from contextlib import closing
from types import NoneType
from typing import Literal, get_args, get_origin

import rsf
from app import engine
from app.runtime.context import Context
from app.runtime.settings import Settings
from app.server.application import create_app
from app.server.cli import _parser
from tests.release.releases import FIXTURES, write_packed

# No page describes these, and they serve the engine's own modules. So no release promises them.
INTERNAL = {
    "Feature": {"conventions"},
    "Forest": {"estimator", "ranks_rows"},
    "Runner": {"within"},
    "SurvivalData": {"is_original", "outcomes"},
}
_MADE_BY_SKLEARN = re.compile(r"set_\w+_request")  # they vary with its version


def openapi():
    context = Context.open(Settings())
    with closing(context.database):
        return create_app(context).openapi()


def surface():
    return {
        "commands": describe_commands(_parser()),
        "settings": describe_settings(Settings),
        "engine": describe_names({name: getattr(engine, name) for name in engine.__all__}),
        "package": describe_package(),
    }


def describe_package():
    """The names of `rsf`. Those that it takes from the engine are described there."""
    exported = {name: getattr(rsf, name) for name in (*rsf.__all__, "RandomSurvivalForest")}
    own = {name: each for name, each in exported.items() if each is not getattr(engine, name, None)}
    described = {name: {"kind": "name of the engine"} for name in exported} | describe_names(own)
    members = described["RandomSurvivalForest"]["members"]
    members |= {name: {"kind": "attribute"} for name in _fitted_attributes()}
    return described


def _fitted_attributes():
    """Those that the estimator has once it is fitted: its arguments, and what it learnt."""
    times = list(range(1, 21))
    model = rsf.RandomSurvivalForest(5, oob_score=True, random_state=0)
    with warnings.catch_warnings(action="ignore", category=rsf.CautionWarning):
        model.fit({"dose": [time % 7 for time in times]}, rsf.make_y([1] * 20, times))
    present = [name for name in dir(model) if _is_public(name) and hasattr(model, name)]
    return [name for name in present if not inspect.ismethod(getattr(model, name))]


def describe_commands(parser, command="rsf"):
    """Each command's flags. A positional argument is named by its place."""
    flags = {}
    commands, place = {command: flags}, 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                commands |= describe_commands(inner, f"{command} {name}")
            continue
        place += not action.option_strings
        for name in action.option_strings or [f"argument {place}"]:
            flags[name] = {
                "type": getattr(action.type, "__name__", "str"),
                "nargs": action.nargs,
                "default": repr(action.default),
                "required": action.required,
                "options": list(action.choices) if action.choices else None,
            }
    return commands


def describe_settings(settings):
    """A JSON schema of the environment. A default that depends on the machine is left out."""
    schema, prefix = settings.model_json_schema(), settings.model_config["env_prefix"]
    return schema | {
        "properties": {prefix + key.upper(): each for key, each in schema["properties"].items()},
        "required": [prefix + key.upper() for key in schema.get("required", [])],
    }


def describe_names(exported):
    return {
        name: _class(thing, exported) if inspect.isclass(thing) else _callable(thing, "function")
        for name, thing in exported.items()
    }


def _class(kind, exported):
    bases = [base for base in kind.__mro__[1:-1] if _is_known(base) or base.__name__ in exported]
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    members = {field.name: {"kind": "attribute"} for field in fields}
    for name in dir(kind):
        if not any(name in dir(base) for base in bases) and name not in members:
            members[name] = _member(kind, name)
    has_signature = inspect.isfunction(kind.__init__) or inspect.isfunction(kind.__new__)
    described = _callable(kind, "class") if has_signature else {"kind": "class"}
    internal = INTERNAL.get(kind.__name__, ())
    if has_signature:
        described["parameters"] = [p for p in described["parameters"] if p["name"] not in internal]
    return described | {
        "bases": [base.__name__ for base in bases],
        "members": {k: each for k, each in members.items() if _is_public(k) and k not in internal},
    }


def _is_known(base):
    return base.__module__ in ("builtins", "sklearn.base")


def _is_public(name):
    return name == "__call__" or not (name.startswith("_") or _MADE_BY_SKLEARN.fullmatch(name))


def _member(kind, name):
    member = inspect.getattr_static(kind, name)
    if isinstance(member, classmethod | staticmethod):
        return _callable(getattr(kind, name), "class method")
    if inspect.isfunction(member):
        return _callable(member.__get__(kind), "method")  # bound, so that `self` is left out
    return {"kind": "attribute"}


def _callable(function, kind):
    parameters = [
        {
            "name": each.name,
            "kind": each.kind.description,
            "default": None if each.default is each.empty else repr(each.default),
            "options": _options(each.annotation),
        }
        for each in inspect.signature(function).parameters.values()
    ]
    return {"kind": kind, "parameters": parameters}


def _options(annotation):
    """The values that an annotation allows, if it lists them all."""
    if annotation is NoneType:
        return [None]
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    parts = [_options(part) for part in get_args(annotation) if part is not ...]
    return [option for part in parts for option in part] if parts and all(parts) else None


def main():
    parts = {"openapi": openapi(), "surface": surface()}
    folder = FIXTURES / f"release-{parts['openapi']['info']['version']}"
    if folder.exists():
        sys.exit(f"{folder.name} exists, and never changes. Raise the version in pyproject.toml.")
    folder.mkdir()
    for name, part in parts.items():
        text = json.dumps(part, indent=1, ensure_ascii=False)
        write_packed(folder / f"{name}.json", f"{text}\n".encode())


if __name__ == "__main__":
    main()
