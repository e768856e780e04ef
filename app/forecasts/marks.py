"""Which rows of a population have had the event. Unlike in training, there need be none."""

from collections.abc import Sequence

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.engine.arrays import Bools
from app.models.card import Card
from app.outcomes.events import meanings_of, values_found
from app.outcomes.rows import Rows
from app.outcomes.wording import meaning

_FLAGS = ("1", "true"), ("0", "false")


def marked(rows: Rows, values: Sequence[str] | None) -> Bools:
    """[row of the table] whether its event is one of these values, or by default 1 or true."""
    meanings = meanings_of(rows, values or _FLAGS[0])
    column = rows.table.columns[rows.roles.event]
    chosen = [text for text in values_found(rows) if meaning(text) in meanings]
    return column.is_among(chosen).take(column.codes)


def check_values(rows: Rows, card: Card, are_given: bool) -> None:
    """A value that training never saw counts as no event, which may well be wrong."""
    name, wanted = rows.roles.event, rows.roles.values_of_events
    censored = [each.label for each in card.outcome.censored] if card.outcome else []
    known = meanings_of(rows, [*(wanted or _FLAGS[0]), *(censored if wanted else _FLAGS[1])])
    found = values_found(rows)
    new = [text for text in found if meaning(text) not in known]
    folded = {text.casefold() for text in wanted or ()}
    is_unclear = not wanted or any(text.casefold() in folded for text in new)
    if not card.roles.censored_if_blank:
        rows.warn("blank_event", name, rows.is_blank(name), "blank", "They count as still open.")
    if are_given and not marked(rows, wanted).any() and not is_unclear:
        message = f"`event_values` matches no row. {quote(name)} holds {quote_some(found)}."
        rows.warnings.append(Notice(code="unused_event_value", message=message, column=name))
    if not new or (are_given and not is_unclear):
        return
    message = (
        f"The column {quote(name)} holds {quote_some(new)}, which is no known value. If any means "
        "that the event has happened, list all that do in `event_values`."
    )
    if is_unclear:
        raise InvalidError("event_values_needed", message, column=name, field="event_values")
    message += " As it is, they count as still open."
    rows.warnings.append(Notice(code="unseen_event_value", message=message, column=name))
