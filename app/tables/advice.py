"""What to do about cells that should be numbers."""

import re
from collections.abc import Sequence

import pyarrow as pa

from app.engine.values import DEFAULT_MISSING
from app.tables.numbers import is_any_number

_MOST_HEARD = 1000


def about_strays(texts: Sequence[str]) -> tuple[str, str | None]:
    """The cure for texts among numbers, and the upload's option that brings it."""
    texts = [text for text in texts[:_MOST_HEARD] if text]
    if is_any_number(pa.array(texts, pa.string())).all():
        cure = "They have the other decimal mark. If the whole file has, upload with the option "
        return cure + "`decimal`. If it mixes the two marks, correct these cells.", "decimal"
    if all(re.match(r"[\W ]{0,3}[0-9]", text) for text in texts):
        cure = "They seem to be known, so write them as plain numbers, converted to the unit that "
        return cure + "the column is meant to have.", None
    usual = (
        "" if set(texts) <= set(DEFAULT_MISSING) else " It replaces the usual tokens, such as NA."
    )
    cure = "If they mean that the value is unknown, upload with them in the option `missing`."
    other = "If they say something of the value, as 'none' or 'below limit' do, write a number."
    return f"{cure}{usual} {other}", "missing"
