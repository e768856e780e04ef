"""How commands, settings and Python names break the promise of an earlier snapshot."""

from tests.release.schema_breaks import Comparison

_BY_PLACE = ("positional-only", "positional or keyword")
_BY_NAME = ("positional or keyword", "keyword-only")


def surface_breaks(old, new):
    settings = old["settings"], new["settings"]
    return [
        *command_breaks(old["commands"], new["commands"]),
        *Comparison(*settings, is_request=True).breaks(*settings, "settings"),
        *name_breaks(old["engine"], new["engine"]),
        *name_breaks(old.get("package", {}), new["package"], "rsf."),  # 0.1.0 had none
    ]


def command_breaks(old, new):
    for command, flags in old.items():
        if command not in new:
            yield f"{command}: is gone"
            continue
        for flag, before in flags.items():
            yield from _flag_breaks(before, new[command].get(flag), f"{command} {flag}")
        for flag, after in new[command].items():
            if after["required"] and not flags.get(flag, {}).get("required"):
                yield f"{command} {flag}: is now required"


def _flag_breaks(old, new, where):
    if new is None:
        yield f"{where}: is gone"
        return
    for key in ("type", "nargs", "default"):
        if old[key] != new[key]:
            yield f"{where}: the {key} was {old[key]}, and is {new[key]}"
    yield from _option_breaks(old, new, where)


def _option_breaks(old, new, where):
    if new["options"] is None:
        return
    if old["options"] is None:
        yield f"{where}: now takes only {new['options']}"
    for option in old["options"] or []:
        if option not in new["options"]:
            yield f"{where}: no longer takes {option!r}"


def name_breaks(old, new, prefix=""):
    for name, before in old.items():
        where, after = prefix + name, new.get(name)
        if after is None:
            yield f"{where}: is gone"
        elif before["kind"] != after["kind"]:
            yield f"{where}: is no {before['kind']} any more"
        else:
            for base in before.get("bases", []):
                if base not in after["bases"]:
                    yield f"{where}: is no {base} any more"
            if "parameters" in before:
                yield from _call_breaks(before["parameters"], after.get("parameters", []), where)
            yield from name_breaks(before.get("members", {}), after.get("members"), f"{where}.")


def _call_breaks(old, new, function):
    present = {each["name"]: (place, each) for place, each in enumerate(new)}
    for place, before in enumerate(old):
        where = f"{function}({before['name']})"
        if before["name"] in present:
            new_place, after = present[before["name"]]
            yield from _argument_breaks(before, after, place != new_place, where)
        else:
            yield f"{where}: is gone"
    required = _required(old)
    for name in _required(new):
        if name not in required:
            yield f"{function}({name}): is now required"


def _required(parameters):
    plain = (each for each in parameters if each["kind"] in _BY_PLACE + _BY_NAME)
    return [each["name"] for each in plain if each["default"] is None]


def _argument_breaks(old, new, has_moved, where):
    if old["kind"] in _BY_PLACE and has_moved:
        yield f"{where}: has moved"
    if new["kind"] not in (old["kind"], "positional or keyword"):
        yield f"{where}: is now {new['kind']}"
    if None not in (old["default"], new["default"]) and old["default"] != new["default"]:
        yield f"{where}: the default was {old['default']}, and is {new['default']}"
    yield from _option_breaks(old, new, where)
