"""Which cells are missing: the same in training, in JSON prediction and in file prediction."""

from collections.abc import Sequence

from app.engine.values import DEFAULT_MISSING, clean


def missing_tokens(
    given: Sequence[str] | None, default: Sequence[str] = DEFAULT_MISSING
) -> list[str]:
    return list(dict.fromkeys(filter(None, map(clean, default if given is None else given))))
