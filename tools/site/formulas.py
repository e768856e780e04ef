"""Writes formulas as MathML, which browsers show by themselves.

Sphinx's default loads MathJax from another site. This way the manual works offline, and a formula
that cannot be read fails the build.
"""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.typing import ExtensionMetadata
from sphinx.writers.html5 import HTML5Translator

log = logging.getLogger(__name__)


def _as_mathml(latex: str, is_block: bool) -> str:
    """With the few things mended in which docutils differs from TeX."""
    mathml = tex2mathml(re.sub(r"\\dots(?![a-z])", r"\\ldots", latex.strip()), as_block=is_block)
    if not re.search(r"\\left\\(\{|lbrace)|\\begin", latex):
        mathml = re.sub("<mo>([{}])", r'<mo stretchy="false">\1', mathml)
    mathml = mathml.replace("\N{REVERSE SOLIDUS OPERATOR}", "\N{SET MINUS}")  # more fonts have it
    return mathml.replace("<mo>&ApplyFunction;", '<mo rspace="0.15em">&ApplyFunction;')


def _write(translator: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    is_block = isinstance(node, nodes.math_block)
    try:
        mathml = _as_mathml(node.astext(), is_block)
    except MathError as error:
        log.warning("The formula %r cannot be read: %s", node.astext(), error, location=node)
    else:
        translator.body.append(f'<div class="math">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> ExtensionMetadata:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
    return {"parallel_read_safe": True}
