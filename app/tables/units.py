"""Numbers that are written with a sign or a unit, such as `13.5%`, `$5,000` and `12 kg`."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from app.engine.arrays import Bools
from app.engine.values import is_same_unit, split_unit
from app.tables.table import flags

FEW_LABELS = 10
CODE_SUFFIX = re.compile(r"[0-9]([A-Za-z]|st|nd|rd|th)$")  # as in 2b, 4G and 3rd
_PLAIN = "^[-+0-9.,]*$"
_ZERO = re.compile("0(?:[.,]0+)?")
_TEXTS_AT_ONCE = 1000


def split(texts: pa.Array) -> tuple[pa.Array, pa.Array]:
    """[text] each without its unit, and that unit, which is blank if it has none."""
    may_have = ~flags(pc.match_substring_regex(texts, _PLAIN))
    parts = list(map(split_unit, texts.filter(may_have).to_pylist()))
    numbers, units = (pa.array([part[k] for part in parts], texts.type) for k in (0, 1))
    blanks, mask = pa.repeat(pa.scalar("", texts.type), len(texts)), pa.array(may_have)
    return pc.replace_with_mask(texts, mask, numbers), pc.replace_with_mask(blanks, mask, units)


def are_like(units: pa.Array, unit: str) -> Bools:
    alike = [each for each in units.unique().to_pylist() if is_same_unit(each, unit)]
    return flags(pc.is_in(units, value_set=pa.array(alike, units.type)))


def without(texts: pa.Array, unit: str) -> tuple[pa.Array, Bools]:
    """[text] each without this unit, and whether it had it. Any other unit stays."""
    numbers, units = split(texts)
    has_unit = are_like(units, unit)
    return pc.if_else(pa.array(has_unit), numbers, texts), has_unit


def shared_unit(texts: pa.Array) -> str:
    """The unit that all these texts have, or a blank. A zero needs none."""
    if len(texts) <= FEW_LABELS and any(map(CODE_SUFFIX.search, texts.to_pylist())):
        return ""
    found: dict[str, None] = {}
    for first in range(0, len(texts), _TEXTS_AT_ONCE):
        for text in texts.slice(first, _TEXTS_AT_ONCE).to_pylist():
            if unit := split_unit(text)[1]:
                if unit not in found and not all(is_same_unit(unit, each) for each in found):
                    return ""
                found[unit] = None
            elif not _ZERO.fullmatch(text):
                return ""
    return max(found, key=len, default="")
