"""Gives each heading the anchor that it has on GitHub too, such as `#outcome_leak`.

Sphinx's own would be `#outcome-leak`, and a program could not link to a code by its name.
"""

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def _add_slugs(_: Sphinx, page: nodes.document) -> None:
    for section in page.findall(nodes.section):
        if (slug := section.get("slug")) and slug not in page.ids:
            section["ids"].append(slug)


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("doctree-read", _add_slugs)
    return {"parallel_read_safe": True}
