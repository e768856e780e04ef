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
_ZERO = "^0(?:[.,]0+)?$"
_PART_OF_CODE = re.compile("[A-Z]+[0-9][A-Z0-9]*")  # as in 2024Q1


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


def shared_unit(texts: pa.Array, is_missing: Bools) -> tuple[str, pa.Array] | None:
    """The unit that all present texts have, and each text without it. A zero needs none."""
    first = texts.filter(~is_missing)[: FEW_LABELS + 1].to_pylist()
    unit = max((split_unit(text)[1] for text in first), key=len, default="")
    are_codes = len(first) <= FEW_LABELS and any(map(CODE_SUFFIX.search, first))
    if not unit or are_codes or _PART_OF_CODE.fullmatch(unit):
        return None
    if not _fit(pa.array(first, texts.type), unit)[1].all():  # which spares most columns a pass
        return None
    numbers, fits = _fit(texts, unit)
    return (unit, numbers) if (fits | is_missing).all() else None


def _fit(texts: pa.Array, unit: str) -> tuple[pa.Array, Bools]:
    numbers, has_unit = without(texts, unit)
    return numbers, has_unit | flags(pc.match_substring_regex(texts, _ZERO))
