"""What names and values say of an outcome: which way round it is, and in what unit."""

import re
from collections.abc import Sequence

from app.common.errors import InvalidError, quote, quote_some
from app.database.orm import Json
from app.engine.values import is_same_unit, value_of
from app.engine.values import meaning as meaning

_GOING_ON = {
    *("cnsr", "cens", "censor", "censored", "censoring", "censorship", "suspended", "suspension"),
    *("alive", "living", "survived", "survivor", "active", "retained", "stayed", "renewed"),
    *("current", "existing", "ongoing", "working", "running", "employed", "subscribed", "free"),
    *("diseasefree", "isalive", "isactive", "iscensored"),
}
_ENDED = {
    *("event", "dead", "death", "died", "deceased", "failed", "failure", "relapse", "recurrence"),
    *("churn", "churned", "attrition", "exited", "left", "terminated", "cancelled", "canceled"),
    *("recurred", "relapsed", "progressed", "progression"),
}
_NEGATIONS = {"no", "not", "non", "un", "never", "without"}
_FILLERS = {"is", "still", "currently", "right", "customer", "employee", "disease", "tumor"}
_YES, _NO = {"yes", "y", "t"}, {"no", "n", "f"}
_TURN_ROUND = (
    "If so, every curve is wrong: give as `event_values` only those that mean that it happened."
)
CDISC_RULE = "In CDISC files CNSR is 0 for the event, and any other code for censoring."


def words_of(text: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", text).lower()))


def unit_of(name: str) -> str | None:
    words = {word.removesuffix("s") for word in words_of(name)}
    return next((unit for unit in ("hour", "day", "week", "month", "year") if unit in words), None)


def require_unit_of_time(summaries: Sequence[Json], name: str, time: object, field: str) -> None:
    """A second column of times, such as `3 weeks`, must not have another unit than `time`."""
    units = {each["name"]: each.get("unit") for each in summaries}
    own, usual = units[name], units.get(time) if isinstance(time, str) else None
    if own and not is_same_unit(own, usual or "days"):
        detail = (
            f"The column {quote(name)} is in {quote(own)}, and the `time` is not known to be. "
            "Convert its values to the unit of `time`, and write them as plain numbers."
        )
        raise InvalidError("other_unit", detail, column=name, field=field)


def is_cdisc_flag(name: str) -> bool:
    return "cnsr" in words_of(name)


def inversion(
    name: str, chosen: Sequence[str], others: Sequence[str], is_given: bool
) -> str | None:
    """Why these values seem to mean censoring. A number or truth value that is given settles it."""
    censors_deaths = any(words_of(text) & {"dead", "deceased", "died"} for text in others)
    alive = [text for text in chosen if censors_deaths and _begins_alive(text)]
    if going_on := alive or list(filter(_means_going_on, chosen)):
        return (
            f"{quote_some(going_on)} in {quote(name)} counts as the event, but sounds like its "
            f"absence. {_TURN_ROUND}"
        )
    seen, said = words_of(name), {text.lower() for text in chosen}
    counts = f"{quote_some(chosen)} in {quote(name)} counts as the event"
    if is_cdisc_flag(name) and any(value_of(text) not in (0, "false") for text in chosen):
        return f'{counts}. {CDISC_RULE} If so here, every curve is wrong: give "event_values": [0].'
    # As in disease_free_status and death_censored_graft_failure.
    names_endpoint = len(seen) > 2 and ("free" in seen or len(seen & _ENDED) > 1)
    if seen & _NEGATIONS or (names_endpoint and "is" not in seen):
        return None
    if seen & _GOING_ON and not is_given:
        no, yes = ("false", "true") if "true" in said else ("0", "1")
        return (
            f"{counts}, but the name suggests its absence. If so, every curve is wrong: give "
            f'"event_values": [{no}]. If it is right, [{yes}] ends this warning.'
        )
    if said & (_YES if seen & _GOING_ON else _NO if seen & _ENDED else set()):
        return f"{counts}, but the name suggests the opposite. {_TURN_ROUND}"
    return None


def _begins_alive(value: str) -> bool:
    return bool(re.match(r"[\W\d]*(alive|living)\b", value.lower()))


def _means_going_on(value: str) -> bool:
    words = words_of(value) - _FILLERS
    if words & _NEGATIONS:
        return bool(words & _ENDED) and words <= _ENDED | _NEGATIONS
    return bool(words & _GOING_ON) and words <= _GOING_ON | (
        {"event"} if "free" in words else set()
    )
