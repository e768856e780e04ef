"""Usage: python -m tools.site PAGES SITE"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from sphinx.cmd.build import build_main

with TemporaryDirectory() as scratch:
    folders = ["--conf-dir", str(Path(__file__).parent), "--doctree-dir", scratch]
    sys.exit(build_main(["--quiet", "--fail-on-warning", *folders, *sys.argv[1:]]))
