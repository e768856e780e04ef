"""Which pages are generated, and where they lie."""

from pathlib import Path

from tools.reference import codes, python

FOLDER = Path(__file__).resolve().parents[2] / "docs/reference"


def pages() -> dict[str, str]:
    """The text of each page, by the name of its file."""
    return {
        "errors.md": codes.errors_page(),
        "warnings.md": codes.warnings_page(),
        "python.md": python.page(),
    }
