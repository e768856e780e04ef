"""Writing Markdown."""

import re
import textwrap
from collections.abc import Iterable

_WIDTH = 120
_UNBROKEN = re.compile(r"`[^`]*`|\[[^\]]*\]")  # code and the texts of links stay on one line


def paragraph(text: str, first_indent: str = "", later_indent: str = "") -> str:
    joined = _UNBROKEN.sub(lambda found: found[0].replace(" ", "\0"), " ".join(text.split()))
    filled = textwrap.fill(
        joined,
        _WIDTH,
        initial_indent=first_indent,
        subsequent_indent=later_indent,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return filled.replace("\0", " ")


def paragraphs(text: str) -> list[str]:
    return [paragraph(each) for each in text.strip().split("\n\n")]


def bullets(items: Iterable[str]) -> str:
    return "\n".join(paragraph(item, "- ", "  ") for item in items)


def link_to_heading(name: str) -> str:
    """For a heading of the same page that is a name in the code."""
    return f"[`{name}`](#{name.lower().replace('.', '')})"


def document(title: str, source: str, blocks: Iterable[str]) -> str:
    notice = f"<!-- Written by scripts/reference from {source}. Make changes there. -->"
    return "\n\n".join([f"# {title}", notice, *blocks]) + "\n"
