"""Makes the site's navigation from the contents in index.md, so that no page needs a directive.

Each section of that page becomes a caption, with the pages whose links open the section's list
items. Sphinx warns of any page that is left out.
"""

import re

from sphinx.application import Sphinx
from sphinx.util.typing import ExtensionMetadata


def _add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    if name != app.config.root_doc:
        return
    for section in source[0].split("\n## ")[1:]:
        if pages := re.findall(r"^- \[[^\]]+\]\(([^)#]+)\.md\)", section, re.MULTILINE):
            options = [":hidden:", f":caption: {section.splitlines()[0]}"]
            source[0] += "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def setup(app: Sphinx) -> ExtensionMetadata:
    app.connect("source-read", _add_toctrees)
    return {"parallel_read_safe": True}
