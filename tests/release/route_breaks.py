"""How an OpenAPI document breaks the promise of an earlier one."""

from tests.release.schema_breaks import Comparison, resolve


def operations(document):
    return {
        (method.upper(), path): operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def route_breaks(old, new):
    # Generated clients name their classes after the schemas.
    names = old["components"]["schemas"].keys() - new["components"]["schemas"].keys()
    found = [f"schema {name}: is gone" for name in sorted(names)]
    requests, answers = Comparison(old, new, True), Comparison(old, new, False)
    present = operations(new)
    for route, before in operations(old).items():
        where, after = " ".join(route), present.get(route)
        if after is None:
            found.append(f"{where}: is gone")
            continue
        found += _operation_breaks(before, after, where)
        found += _parameter_breaks(requests, before, after, where)
        found += _body_breaks(requests, before, after, f"{where} body")
        found += _response_breaks(answers, before, after, where)
    return found


def _operation_breaks(old, new, where):
    if old["operationId"] != new.get("operationId"):
        yield f"{where}: the operation id is no longer {old['operationId']}"
    if old["tags"][:1] != new.get("tags", [])[:1]:  # it names a generated client's module
        yield f"{where}: the first tag is no longer {old['tags'][0]}"
    if "security" in new and any(way not in new["security"] for way in old.get("security", [None])):
        yield f"{where}: needs other credentials"


def _parameters(operation, root):
    found = (resolve(each, root) for each in operation.get("parameters", []))
    return {f"{each['in']} {each['name']}": each for each in found}


def _parameter_breaks(requests, old, new, where):
    old, new = _parameters(old, requests.old_root), _parameters(new, requests.new_root)
    for name, before in old.items():
        if name in new:
            yield from requests.input_breaks(
                before["schema"], new[name]["schema"], f"{where} {name}", before.get("required")
            )
        else:
            yield f"{where} {name}: is gone"
    for name, after in new.items():
        if after.get("required") and not old.get(name, {}).get("required"):
            yield f"{where} {name}: is now required"


def _body_breaks(requests, old, new, where):
    old = resolve(old.get("requestBody", {}), requests.old_root)
    new = resolve(new.get("requestBody", {}), requests.new_root)
    if new.get("required") and not old.get("required"):
        yield f"{where}: is now required"
    yield from _content_breaks(requests, old, new, where)


def _response_breaks(answers, old, new, where):
    for status, before in old["responses"].items():
        if status in new["responses"]:
            after = resolve(new["responses"][status], answers.new_root)
            before = resolve(before, answers.old_root)
            yield from _content_breaks(answers, before, after, f"{where} {status}")
        else:
            yield f"{where} {status}: is gone"


def _content_breaks(comparison, old, new, where):
    for media_type, before in old.get("content", {}).items():
        if (after := new.get("content", {}).get(media_type)) is None:
            yield f"{where} {media_type}: is gone"
        else:
            yield from comparison.breaks(before["schema"], after.get("schema", {}), where)
