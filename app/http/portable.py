"""Writing the OpenAPI document so that OpenAPI Generator's clients work. Its meaning stays."""

from app.database.orm import Json

_UNIONS = ("anyOf", "oneOf")
_ANY_TYPE = {
    "description": "No route uses it. An R client reads a value of several types with this class.",
    "oneOf": [{"type": "string"}, {"type": "integer"}, {"$ref": "#/components/schemas/DateSpan"}],
}


def make_portable(document: Json) -> None:
    for schema in document["components"]["schemas"].values():
        for field in schema.get("properties", {}).values():
            _rewrite(field)
        if "missing" in schema.get("required", ()):  # it would hide R's own function `missing`
            schema["required"].remove("missing")
            schema["properties"]["missing"].pop("default", None)
            schema["dependentRequired"] = {schema["required"][0]: ["missing"]}
    document["components"]["schemas"]["AnyType"] = _ANY_TYPE
    for operation in (each for path in document["paths"].values() for each in path.values()):
        for parameter in operation.get("parameters", ()):
            if isinstance(parameter["schema"].get("default"), list):  # R would get it as JSON
                _hide(parameter["schema"], "default")


def _hide(schema: Json, key: str) -> None:
    """Under a condition that always holds, where validators look and generators do not."""
    schema |= {"if": {}, "then": {key: schema.pop(key)}}


def _rewrite(schema: Json) -> None:
    key = next((key for key in _UNIONS if key in schema), None)
    if key and _mixes_text(schema[key]):
        # Its wrapper class must be built by hand in Python, and cannot be built or read in R.
        _hide(schema, key)
        return
    below = (schema.get("items"), schema.get("additionalProperties"))
    for each in (*below, *schema.get(key or "", ())):
        if isinstance(each, dict):
            _rewrite(each)
    if isinstance(values := schema.get("additionalProperties"), dict) and "then" in values:
        # R then takes the object as it comes. The pattern matches every key.
        schema["patternProperties"] = {"^": schema.pop("additionalProperties")["then"]}


def _mixes_text(branches: list[Json]) -> bool:
    """With another type, also within a branch."""
    inner = (each.get(key, ()) for each in branches for key in _UNIONS)
    kinds = [each.get("type") for each in branches if each.get("type") != "null"]
    return (len(kinds) > 1 and "string" in kinds) or any(map(_mixes_text, inner))
