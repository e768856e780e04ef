"""Reading signatures and docstrings as the source spells them.

The text of an evaluated annotation differs between versions of Python and of numpy.
"""

import ast
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal, get_args, get_origin

_WIDTH = 88


@dataclass(frozen=True)
class Member:
    """A field, a property or a method of a class."""

    name: str
    docstring: str | None
    type: str = ""  # of a field or a property
    default: str = ""
    signature: str = ""  # of a method


class Source:
    """The definition of a function or a class."""

    def __init__(self, defined: Any) -> None:
        self._names = vars(sys.modules[defined.__module__])
        (node,) = ast.parse(inspect.getsource(defined)).body
        assert isinstance(node, ast.FunctionDef | ast.ClassDef)
        self._node, self.docstring = node, ast.get_docstring(node)

    def signature(self) -> str:
        """A dataclass shows only its name, as its fields are listed."""
        node = self._node
        if isinstance(node, ast.FunctionDef):
            return self._signature(node.name, node)
        for each in node.body:
            if isinstance(each, ast.FunctionDef) and each.name == "__init__":
                return self._signature(f"class {node.name}", each)
        if node.decorator_list:
            return f"@dataclass\nclass {node.name}"
        return f"class {node.name}({', '.join(map(ast.unparse, node.bases))})"

    def members(self) -> Iterator[Member]:
        if isinstance(self._node, ast.FunctionDef):
            return
        for node, following in pairwise([*self._node.body, ast.Pass()]):
            if isinstance(node, ast.AnnAssign):
                yield self._field(node, following)
            elif isinstance(node, ast.FunctionDef):
                yield self._method(node)

    def _field(self, node: ast.AnnAssign, following: ast.stmt) -> Member:
        docstring = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else None
        default = self._spelled(node.value) if isinstance(node.value, ast.Constant) else ""
        return Member(ast.unparse(node.target), docstring, self._type(node.annotation), default)

    def _method(self, node: ast.FunctionDef) -> Member:
        decorators, docstring = set(map(ast.unparse, node.decorator_list)), ast.get_docstring(node)
        if decorators & {"property", "cached"}:
            return Member(node.name, docstring, self._type(node.returns))
        name = f"{self._node.name}.{node.name}"
        return Member(node.name, docstring, signature=self._signature(name, node))

    def _signature(self, name: str, node: ast.FunctionDef) -> str:
        given = node.args
        defaults = [*[None] * (len(given.args) - len(given.defaults)), *given.defaults]
        pairs = zip(given.args, defaults, strict=True)
        parts = [self._parameter(*pair) for pair in pairs if pair[0].arg not in ("self", "cls")]
        if given.kwonlyargs:
            parts += ["*", *map(self._parameter, given.kwonlyargs, given.kw_defaults)]
        returns = "" if node.name == "__init__" else f" -> {self._type(node.returns)}"
        if len(line := f"{name}({', '.join(parts)}){returns}") <= _WIDTH:
            return line
        return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){returns}"])

    def _parameter(self, parameter: ast.arg, default: ast.expr | None) -> str:
        typed = f"{parameter.arg}: {self._type(parameter.annotation)}"
        return f"{typed} = {self._spelled(default)}" if default else typed

    def _type(self, annotation: ast.expr | None) -> str:
        """Without the quotes of a forward reference, and with the options of a named `Literal`."""
        assert annotation, "Strict typing annotates everything."
        if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
            return annotation.value
        text = self._spelled(annotation)
        for name in {each.id for each in ast.walk(annotation) if isinstance(each, ast.Name)}:
            if get_origin(alias := self._names.get(name)) is Literal:
                options = ", ".join(f'"{option}"' for option in get_args(alias))
                text = text.replace(name, f"Literal[{options}]")
        return text

    def _spelled(self, node: ast.expr) -> str:
        """A constant of the module is shown by its value."""
        is_constant = isinstance(node, ast.Name) and node.id.isupper()
        text = ast.unparse(node)
        return (repr(self._names[text]) if is_constant else text).replace("'", '"')
