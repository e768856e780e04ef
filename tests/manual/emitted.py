"""Finds every code that the source can emit, by reading it.

A code is emitted where an error, a failure or a warning is made, or where a function is called
that passes its parameter `code` on to such a place.
"""

import ast
import re
from collections import defaultdict
from dataclasses import dataclass, field

from app.codes.entries import Outlet
from app.http import problems

WARNING = "warning"
_ITEMS = re.compile(r"([A-Z_]+)\.items\(\)")  # a loop over a constant table
# By the name of a class: an HTTP status, or the kind of thing that it is.
_MADE_BY = {kind.__name__: status for kind, status in problems._STATUS.items()}
_MADE_BY |= {"Failure": Outlet.JOB, "Notice": WARNING, "Caution": WARNING}


@dataclass
class Emitted:
    outlets: dict = field(default_factory=lambda: defaultdict(set))  # by code
    unreadable: set = field(default_factory=set)  # calls whose codes cannot be told


@dataclass(frozen=True)
class _Site:
    """A call or a dict, with the definitions around it."""

    node: ast.AST
    module: ast.Module
    function: ast.FunctionDef | None
    is_method: bool


def emitted(sources):
    sites = [site for module in map(ast.parse, sources) for site in _sites(module, module)]
    found, by_name = Emitted(), defaultdict(list)
    for site in sites:
        if isinstance(site.node, ast.Call):
            called = site.node.func
            by_name[getattr(called, "id", None) or getattr(called, "attr", None)].append(site)
        else:
            found.unreadable |= _written_by_hand(site.node)
    waiting = [(site, 0, outlet) for name, outlet in _MADE_BY.items() for site in by_name[name]]
    waiting += [
        (site, 1, getattr(site.node.args[0], "value", None)) for site in by_name["_problem"]
    ]
    seen = set()
    while waiting:
        if (task := waiting.pop()) in seen:
            continue
        seen.add(task)
        site, position, outlet = task
        given = _argument(site.node, position)
        if (own := _parameter(site.function, given)) is not None:
            callers = by_name[site.function.name]
            waiting += [(each, own, outlet) for each in callers if _may_call(each, site)]
        elif not _is_passed_on(given):
            codes = _codes(given, site)
            if not codes:
                shown = ast.unparse(given) if given else ""
                found.unreadable.add(f"{ast.unparse(site.node.func)}({shown})")
            for code in codes:
                found.outlets[code].add(outlet)
    return found


def _sites(node, module, function=None, is_method=False):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Call | ast.Dict):
            yield _Site(child, module, function, is_method)
        if isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef):
            yield from _sites(child, module, child, isinstance(node, ast.ClassDef))
        else:
            yield from _sites(child, module, function, is_method)


def _written_by_hand(mapping):
    pairs = zip(mapping.keys, mapping.values, strict=True)
    codes = (value for key, value in pairs if getattr(key, "value", None) == "code")
    return {ast.unparse(mapping) for value in codes if not _is_passed_on(value)}


def _argument(call, position):
    named = (each.value for each in call.keywords if each.arg == "code")
    return next(named, call.args[position] if position < len(call.args) else None)


def _parameter(function, given):
    """The position of the function's parameter `code`, if that is what is given."""
    names = [each.arg for each in function.args.args if each.arg != "self"] if function else []
    return names.index("code") if getattr(given, "id", None) == "code" and "code" in names else None


def _may_call(caller, callee):
    """Functions are told apart by their names, and methods from plain functions."""
    if isinstance(caller.node.func, ast.Attribute):
        return callee.is_method
    imported = (each.name for each in ast.walk(caller.module) if isinstance(each, ast.alias))
    is_known = caller.module is callee.module or callee.function.name in imported
    return is_known and not callee.is_method


def _is_passed_on(given):
    """As in `error.code`, which was emitted elsewhere."""
    return getattr(given, "attr", None) == "code" and ast.unparse(given) != "self.code"


def _codes(given, site):
    """Empty unless every value that it can have is known."""
    match given:
        case ast.Constant(value=str(text)):
            return {text} if re.fullmatch("[a-z0-9_]+", text) else set()
        case ast.IfExp():
            return _all_of([given.body, given.orelse], site)
        case ast.Subscript():
            return _codes(given.value, site)
        case ast.Dict():
            return _all_of(given.values, site)
        case ast.Tuple():
            return _all_of(given.elts, site)
        case ast.Name(id=name):
            scope = site.module if name.isupper() else site.function or site.module
            return _all_of(_assigned({name}, scope, site.module), site)
        case ast.Attribute(attr="code"):
            return _all_of(_assigned({"code", "self.code"}, site.module, site.module), site)
    return set()


def _all_of(values, site):
    found = [_codes(value, site) for value in values]
    return set().union(*found) if all(found) else set()


def _assigned(names, scope, module):
    for node in ast.walk(scope):
        if isinstance(node, ast.Assign):
            yield from _unpacked(names, node.targets[0], node.value)
        elif isinstance(node, ast.For) and (table := _ITEMS.fullmatch(ast.unparse(node.iter))):
            for mapping in _constant(table[1], module):
                for pair in zip(mapping.keys, mapping.values, strict=True):
                    yield from _unpacked(names, node.target, ast.Tuple(list(pair)))


def _constant(name, module):
    assignments = (node for node in module.body if isinstance(node, ast.Assign))
    return [node.value for node in assignments if ast.unparse(node.targets[0]) == name]


def _unpacked(names, target, value):
    if ast.unparse(target) in names:
        yield value
    elif isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=False):
            yield from _unpacked(names, *pair)
    elif isinstance(value, ast.IfExp):
        yield from _unpacked(names, target, value.body)
        yield from _unpacked(names, target, value.orelse)
