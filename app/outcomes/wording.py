"""What the event column's name and values say of which way round it is."""

import re
from collections.abc import Sequence

from app.common.errors import quote, quote_some
from app.engine.values import value_of

_GOING_ON = {
    *("cnsr", "cens", "censor", "censored", "censoring", "censorship", "suspended", "suspension"),
    *("alive", "living", "survived", "survivor", "active", "retained", "stayed", "renewed"),
    *("current", "existing", "ongoing", "working", "running", "employed", "subscribed", "free"),
    "diseasefree",
}
_ENDED = {
    *("event", "dead", "death", "died", "deceased", "failed", "failure", "relapse", "recurrence"),
    *("churn", "churned", "attrition", "exited", "left", "terminated", "cancelled", "canceled"),
}
_NEGATIONS = {"no", "not", "non", "un", "never", "without"}
_FILLERS = {"is", "still", "currently", "right", "customer", "employee", "disease", "tumor"}
_YES, _NO = {"yes", "y", "t"}, {"no", "n", "f"}
CDISC_RULE = "In CDISC files CNSR is 0 for the event, and any other code for censoring."


def words_of(text: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def is_cdisc_flag(name: str) -> bool:
    return "cnsr" in words_of(name)


def inversion(name: str, chosen: Sequence[str], is_given: bool) -> str | None:
    """Why these values seem to mean censoring. A number or truth value that is given settles it."""
    if going_on := list(filter(_means_going_on, chosen)):
        return (
            f"{quote_some(going_on)} in {quote(name)} counts as the event, but sounds like its "
            "absence. If so, every curve is wrong: give the other values as `event_values`."
        )
    seen, said = words_of(name), {text.lower() for text in chosen}
    counts = f"{quote_some(chosen)} in {quote(name)} counts as the event"
    if is_cdisc_flag(name) and any(value_of(text) not in (0, "false") for text in chosen):
        return f'{counts}. {CDISC_RULE} If so here, every curve is wrong: give "event_values": [0].'
    if seen & _NEGATIONS:
        return None
    if seen & _GOING_ON and not is_given:
        no, yes = ("false", "true") if "true" in said else ("0", "1")
        return (
            f"{counts}, but the name suggests its absence. If so, every curve is wrong: give "
            f'"event_values": [{no}]. If it is right, [{yes}] ends this warning.'
        )
    if said & (_YES if seen & _GOING_ON else _NO if seen & _ENDED else set()):
        return (
            f"{counts}, but the name suggests the opposite. If so, every curve is wrong: give the "
            "other values as `event_values`."
        )
    return None


def _means_going_on(value: str) -> bool:
    words = words_of(value) - _FILLERS
    if words & _NEGATIONS:
        return bool(words & _ENDED) and words <= _ENDED | _NEGATIONS
    return bool(words & _GOING_ON) and words <= _GOING_ON | (
        {"event"} if "free" in words else set()
    )
