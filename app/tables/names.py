"""Finding a column or feature by its name."""

from collections.abc import Iterable
from difflib import get_close_matches

from app.common.errors import InvalidError, quote, quote_some
from app.engine.values import clean

_CODES = {"column": "unknown_column", "feature": "unknown_feature", "cause": "unknown_cause"}


class Names:
    """Finds a name exactly, or else where only case and outer spaces differ and one name fits."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(names)
        self._folded: dict[str, list[str]] = {}
        for name in self._names:
            self._folded.setdefault(clean(name).casefold(), []).append(name)

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def find(self, wanted: str) -> str | None:
        for exact in (wanted, clean(wanted)):
            if exact in self._names:
                return exact
        fitting = self._folded.get(clean(wanted).casefold(), [])
        return fitting[0] if len(fitting) == 1 else None

    def hint(self, wanted: str) -> str:
        """A sentence that suggests the nearest name, or nothing."""
        nearest = get_close_matches(clean(wanted).casefold()[:200], self._folded, n=1)
        if not nearest:
            return ""
        return f"Did you mean {' or '.join(map(quote, self._folded[nearest[0]]))}?"

    def require(self, wanted: str, field: str, noun: str = "column") -> str:
        found = self.find(wanted)
        if found is None:
            hint = self.hint(wanted) or f"The {noun}s are {quote_some(self._names, 20)}."
            detail = f"`{field}` names {quote(wanted)}, but there is no such {noun}. {hint}"
            column = None if noun == "cause" else wanted
            raise InvalidError(_CODES[noun], detail, column=column, field=field)
        return found
