"""The page of the package `rsf`, from the signatures and docstrings of its public names."""

import re
import textwrap
from collections.abc import Iterator

import rsf
from tools.reference.contents import INTERNAL, SECTIONS
from tools.reference.markdown import bullets, document, paragraph
from tools.reference.source import Member, Source

_TITLES = {"Args:": "Arguments", "Attributes:": "Attributes after `fit`"}


def page() -> str:
    return document("The Python package", "the docstrings of the package rsf", _blocks())


def _blocks() -> Iterator[str]:
    yield from _docstring("rsf", rsf.__doc__)
    yield bullets(f"{title}: {', '.join(map(_link, names))}" for title, names in SECTIONS.items())
    for title, names in SECTIONS.items():
        yield f"## {title}"
        for name in names:
            yield from _definition(name)


def _link(name: str) -> str:
    """Anchors ignore case, so a class that follows a function of its name gets a number."""
    alike = [each for names in SECTIONS.values() for each in names if each.lower() == name.lower()]
    return f"[`{name}`](#{name.lower()}{'-1' * alike.index(name)})"


def _definition(name: str) -> Iterator[str]:
    source = Source(getattr(rsf, name))
    yield f"### `{name}`"
    yield f"```python\n{source.signature()}\n```"
    yield from _docstring(name, source.docstring)
    members = [each for each in source.members() if _is_shown(name, each.name)]
    if attributes := [_attribute(name, each) for each in members if not each.signature]:
        yield "**Attributes**"
        yield bullets(attributes)
    for method in (each for each in members if each.signature):
        yield f"#### `{name}.{method.name}`"
        yield f"```python\n{method.signature}\n```"
        yield from _docstring(f"{name}.{method.name}", method.docstring)


def _is_shown(owner: str, name: str) -> bool:
    return name == "__call__" or not (name.startswith("_") or name in INTERNAL.get(owner, ()))


def _attribute(owner: str, member: Member) -> str:
    text = _linked(f"{owner}.{member.name}", member.docstring)
    default = f" = {member.default}" if member.default else ""
    return f"**`{member.name}`** (`{member.type}{default}`): {text}"


def _docstring(name: str, docstring: str | None) -> Iterator[str]:
    """Paragraphs, and sections in Google's style, whose items continue on indented lines."""
    for block in _linked(name, docstring).strip().split("\n\n"):
        first, _, rest = block.partition("\n")
        if first not in _TITLES:
            yield paragraph(block)
            continue
        yield f"**{_TITLES[first]}**"
        items = (item.split(": ", 1) for item in re.split(r"\n(?=\S)", textwrap.dedent(rest)))
        yield bullets(f"**`{names}`**: {text}" for names, text in items)


def _linked(name: str, docstring: str | None) -> str:
    """The text, in which each path of a page of the manual has become a link."""
    if not docstring:
        raise ValueError(f"{name} is public, and needs a docstring.")
    return re.sub(r"docs/([\w/-]+\.md)", r"[\g<0>](../\1)", docstring)
