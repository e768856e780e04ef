"""How a JSON schema breaks the promise of an earlier one.

A request must still take all that it took, and an answer may give only what it gave. So each case
of the narrower side must fit some case of the wider: the release is the narrower side of a request,
and the wider side of an answer. What cannot be compared, such as two patterns, counts as a break.
"""

import json
import math
from dataclasses import dataclass

import jsonschema_rs

_TYPES = {str: "string", bool: "boolean", int: "integer", float: "number"}
_NOTES = {"title", "description", "examples", "deprecated", "default", "discriminator", "$defs"}
_STRUCTURE = {"type", "const", "items", "properties", "required", "additionalProperties"}
# Each bound's sign, which makes a greater value a tighter one, and its exclusive form.
_BOUNDS = {"minimum": (1, "exclusiveMinimum"), "maximum": (-1, "exclusiveMaximum")} | {
    end + size: (sign, None)
    for end, sign in (("min", 1), ("max", -1))
    for size in ("Length", "Items", "Properties")
}
_UNDERSTOOD = {*_NOTES, *_STRUCTURE, *_BOUNDS, "exclusiveMinimum", "exclusiveMaximum"}


def resolve(node, root):
    while "$ref" in node:
        target = root
        for key in node["$ref"].split("/")[1:]:
            target = target[key]
        node = target | {key: value for key, value in node.items() if key != "$ref"}
    return _in_plain_form(node)


def _in_plain_form(node):
    """Without the three roundabout forms that the document has for the sake of generators."""
    node = dict(node)
    if node.get("if") == {} and not node.keys() & node["then"].keys():  # which always holds
        del node["if"]
        node |= node.pop("then")
    if list(node.get("patternProperties", ())) == ["^"] and "properties" not in node:
        node["additionalProperties"] = node.pop("patternProperties")["^"]
    implied = node.get("dependentRequired", {})
    if implied and implied.keys() <= set(node.get("required", ())):
        del node["dependentRequired"]
        node["required"] = [
            *node["required"],
            *(name for each in implied.values() for name in each),
        ]
    return node


def _cases(schema, root):
    """The schema's alternatives, each of one type or one value, however they are written."""
    if isinstance(schema, bool):
        return [{}] if schema else []
    schema = dict(resolve(schema, root))
    for key in ("anyOf", "oneOf", "allOf"):
        if key in schema and (key != "allOf" or len(schema[key]) == 1):
            branches = [resolve(branch, root) for branch in schema.pop(key)]
            return [case for branch in branches for case in _cases(schema | branch, root)]
    if "enum" in schema:
        return [{"const": value} for value in schema["enum"]]
    if "const" in schema:
        return [{"const": schema["const"]}]
    types = schema.get("type")
    return [
        {"const": None} if kind == "null" else schema | {"type": kind} if kind else schema
        for kind in (types if isinstance(types, list) else [types])
    ]


def _name(case):
    return json.dumps(case["const"]) if "const" in case else case.get("type", "any value")


def _tags(case):
    """The constant fields, which tell the objects of a union apart."""
    return {key: f["const"] for key, f in case.get("properties", {}).items() if "const" in f}


def _is_new_kind_of_job(case, others):
    """Only a route that is new too can start one."""
    kinds = {_tags(each).get("kind") for each in others}
    return "progress" in case.get("properties", {}) and _tags(case).get("kind", None) not in {
        None,
        *kinds,
    }


def _could_hold(wide, narrow):
    if any(_tags(wide).get(key, tag) != tag for key, tag in _tags(narrow).items()):
        return False
    if "const" in wide:
        return "const" in narrow and _name(narrow) == _name(wide)
    kind = _TYPES.get(type(narrow["const"])) if "const" in narrow else narrow.get("type")
    return wide.get("type") in (None, kind) or (kind, wide["type"]) == ("integer", "number")


def _tightness(case, bound):
    sign, exclusive = _BOUNDS[bound]
    limits = [(sign * case[key], key == exclusive) for key in (bound, exclusive) if key in case]
    if case.get("type") == "integer":  # above 0 is at least 1
        limits = [(math.floor(at) + 1 if beyond else math.ceil(at), False) for at, beyond in limits]
    return max(limits, default=(-math.inf, False))


@dataclass
class Comparison:
    """The roots are the documents in which references are looked up."""

    old_root: dict
    new_root: dict
    is_request: bool

    def breaks(self, old, new, where):
        narrow, wide = self._turned(_cases(old, self.old_root), _cases(new, self.new_root))
        for case in narrow:
            if not self.is_request and _is_new_kind_of_job(case, wide):
                continue
            tries = [
                list(self._case_breaks(*self._turned(case, other), where))
                for other in wide
                if _could_hold(other, case)
            ]
            verb = "no longer takes" if self.is_request else "may now be"
            yield from min(tries, key=len, default=[f"{where}: {verb} {_name(case)}"])

    def input_breaks(self, old, new, where, was_required):
        """For a field or a parameter of a request, which may also have a default."""
        yield from self.breaks(old, new, where)
        old, new = resolve(old, self.old_root), resolve(new, self.new_root)
        # FastAPI leaves out a default of null.
        has_default = "default" in old or {"const": None} in _cases(old, self.old_root)
        if has_default and not was_required and old.get("default") != new.get("default"):
            before, after = (json.dumps(each.get("default")) for each in (old, new))
            yield f"{where}: the default was {before}, and is {after}"

    def _turned(self, first, second):
        """Old and new as narrow and wide, or the other way round."""
        return (first, second) if self.is_request else (second, first)

    def _case_breaks(self, old, new, where):
        narrow, wide = self._turned(old, new)
        limits = {key: value for key, value in wide.items() if key not in _STRUCTURE | _NOTES}
        if "const" in narrow:
            if limits and not jsonschema_rs.is_valid(limits, narrow["const"]):
                yield f"{where}: the limits on {_name(narrow)} have changed"
            return
        for bound in _BOUNDS if limits else ():
            if _tightness(wide, bound) > _tightness(narrow, bound):
                yield f"{where}: {bound} is {'tighter' if self.is_request else 'looser'}"
        for key in sorted(limits.keys() - _UNDERSTOOD):
            if narrow.get(key) != wide[key]:
                yield f"{where}: {key} has changed"
        if "items" in wide:
            yield from self.breaks(old.get("items", {}), new.get("items", {}), f"{where}[]")
        if wide.get("type") == "object":
            yield from self._object_breaks(old, new, where)

    def _object_breaks(self, old, new, where):
        narrow, wide = self._turned(old.get("required", []), new.get("required", []))
        fields = new.get("properties", {})
        for name, field in old.get("properties", {}).items():
            if name not in fields:
                yield f"{where}.{name}: is gone"
            elif self.is_request:
                yield from self.input_breaks(field, fields[name], f"{where}.{name}", name in narrow)
            else:
                yield from self.breaks(field, fields[name], f"{where}.{name}")
        for name in wide:
            if name in fields and name not in narrow:
                yield f"{where}.{name}: {'is now required' if self.is_request else 'may be absent'}"
        others = [each.get("additionalProperties", True) for each in (old, new)]
        if self._turned(*others)[1] is not True and others[0] is not False:
            yield from self.breaks(*others, f"{where}.*")
