"""Which cells are missing: the same in training, in JSON prediction and in file prediction."""

import re
from collections.abc import Iterable, Sequence

from app.engine.values import clean

DEFAULT_MISSING = ("NA", "N/A", "n/a", "#N/A", "<NA>", ".", "NaN", "nan", "NULL", "null", "\\N")

_MOST_DECIMALS = 38  # to which warehouses pad a number


def spellings(missing: Iterable[str]) -> list[str]:
    """Every text that is missing: the blank, the tokens, and `-99.0` where `-99` is one."""
    texts = ["", *missing]
    for token in texts.copy():
        # Three digits after a comma might be thousands.
        if found := re.fullmatch("(-?[0-9]+)(?:(?:[.]|,(?![0-9]{3}$))([0-9]+))?", token):
            whole, fraction = found[1], (found[2] or "").rstrip("0")
            sizes = range(len(fraction), _MOST_DECIMALS + 1)
            texts += [f"{whole}.{fraction.ljust(size, '0')}".rstrip(".") for size in sizes]
    return texts


def missing_tokens(
    given: Sequence[str] | None, default: Sequence[str] = DEFAULT_MISSING
) -> list[str]:
    return list(dict.fromkeys(filter(None, map(clean, default if given is None else given))))
