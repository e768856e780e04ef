"""Which rows ended in the event."""

from collections.abc import Iterable

import numpy as np

from app.common.errors import InvalidError, quote, quote_some
from app.common.schemas import Notice
from app.datasets.schemas import LabelCount
from app.engine.arrays import Bools, Floats, Ints
from app.engine.values import Codes, in_label_order, meaning, value_of
from app.outcomes import wording
from app.outcomes.rows import Rows
from app.tables.table import Column

_VALUES_LISTED, _VALUES_KEPT = 20, 50


def read_events(rows: Rows) -> Bools:
    """[row of the table]"""
    name, wanted = rows.roles.event, rows.roles.values_of_events
    found = values_found(rows)
    chosen = _chosen(rows, found) if wanted else _ones(rows, found)
    if not chosen:
        detail = f"There are no events: the column {quote(name)} holds only {quote_some(found)}."
        raise InvalidError("no_events", detail, column=name, field="event")
    others = [text for text in found if text not in chosen]
    if message := wording.inversion(name, chosen, others, bool(wanted)):
        rows.warnings.append(Notice(code="inverted_event", message=message, column=name))
    if wanted and len(set(map(meaning, others))) > 1 and not wording.is_cdisc_flag(name):
        message = f"The values {quote_some(others)} of {quote(name)} all count as censored. " + (
            "If one ends a subject, such as death or scrapping, list it in `terminal_values`."
            if rows.roles.layout == "recurrent"
            else "If one is a competing event, 1 - S is not a cumulative incidence: name each kind "
            "of event in `causes`."
        )
        rows.warnings.append(Notice(code="competing_events", message=message, column=name))
    return _has(rows, chosen)


def read_causes(rows: Rows, event: Bools) -> Ints | None:
    """[row of the table] 0 if censored, else 1 + its place among the causes."""
    if not rows.roles.causes:
        return None
    found, cause = values_found(rows), np.zeros(len(event), np.int8)
    for number, each in enumerate(rows.roles.causes, 1):
        meanings = meanings_of(rows, each.values)
        is_own = event & _has(rows, [text for text in found if meaning(text) in meanings])
        if cause[is_own].any():
            detail = f"The cause {quote(each.name)} has a value of another, as its code or label."
            raise InvalidError("invalid_causes", detail, field="causes")
        cause[is_own] = number
    return cause


def likely_events(rows: Rows) -> Bools | None:
    """As far as that can be told before anything is checked."""
    if not rows.roles.event:
        return None
    found, wanted = values_found(rows), rows.roles.values_of_events
    if not wanted and not all(map(_is_binary, found)):
        return None
    meanings = meanings_of(rows, wanted or ("1", "true"))
    return _has(rows, [text for text in found if meaning(text) in meanings])


def tally(rows: Rows, is_counted: Bools, count: Floats | None) -> list[LabelCount]:
    """The commonest values of the event column in some rows. Arrays are [row of the table]."""
    column = rows.table.columns[rows.roles.event]
    counts = np.bincount(column.codes, is_counted if count is None else is_counted * count)
    top = np.argsort(-counts, kind="stable")[: min(_VALUES_KEPT, np.count_nonzero(counts))]
    texts = column.texts.take(top).to_pylist()
    return [LabelCount(label=t, count=int(n)) for t, n in zip(texts, counts[top], strict=True)]


def meanings_of(rows: Rows, values: Iterable[str]) -> set[object]:
    """What these values match in the event column. A code of a labelled column means its label."""
    codes = Codes(_value_labels(rows))
    return {meaning(each) for value in values for each in (value, codes.label(value))}


def _value_labels(rows: Rows) -> dict[str, str]:
    found = (each for each in rows.summaries if each["name"] == rows.roles.event)
    labels: dict[str, str] = next(found).get("value_labels", {})
    return labels


def _has(rows: Rows, texts: Iterable[str]) -> Bools:
    column = rows.table.columns[rows.roles.event]
    return column.is_among(texts).take(column.codes)


def values_found(rows: Rows) -> dict[str, int]:
    """The values in the kept rows, in order, with their counts."""
    name = rows.roles.event
    column: Column = rows.table.columns[name].keep(rows.is_kept & ~rows.is_blank(name))
    counts = dict(zip(column.texts.to_pylist(), column.counts().tolist(), strict=True))
    return {text: counts[text] for text in in_label_order(counts)}


def _listed(found: dict[str, int]) -> str:
    first = [f"{quote(text)} ({count:,})" for text, count in list(found.items())[:_VALUES_LISTED]]
    return ", ".join(first + ["…"] * (len(found) > _VALUES_LISTED)) or "nothing"


def _is_binary(text: str) -> bool:
    return value_of(text) in (0, 1, "true", "false")


def _ones(rows: Rows, found: dict[str, int]) -> list[str]:
    if odd := [text for text in found if not _is_binary(text)]:
        name = rows.roles.event
        detail = (
            f"The column {quote(name)} holds {_listed(found)}, not 0/1 or true/false. List in "
            "`event_values` those that mean that the event happened. The others count as censored."
        )
        if len(found) > 2:
            detail += " So first correct any that is a slip, or that means an unknown outcome."
        detail += f" {wording.CDISC_RULE}" * wording.is_cdisc_flag(name)
        detail += " For several kinds of event, give `causes`." * (len(found) > 2)
        odd_rows = np.flatnonzero(_has(rows, odd) & rows.is_kept)
        if len(odd_rows) == 1:
            fault = rows.table.places.fault(
                f"{quote(odd[0])} is no 0 or 1.", name, int(odd_rows[0]), "event_values"
            )
            raise InvalidError("event_values_needed", detail, [fault])
        raise InvalidError("event_values_needed", detail, column=name, field="event_values")
    return [text for text in found if value_of(text) in (1, "true")]


def _chosen(rows: Rows, found: dict[str, int]) -> list[str]:
    name, wanted = rows.roles.event, rows.roles.values_of_events or []
    meanings = meanings_of(rows, wanted)
    chosen = [text for text in found if meaning(text) in meanings]
    field = "causes" if rows.roles.causes and not rows.roles.terminal_values else "event_values"
    holds = f"{quote(name)} holds {_listed(found)}"
    if not chosen:
        detail = f"`{field}` ({quote_some(wanted)}) matches no row. The column {holds}."
        raise InvalidError("no_events", detail, column=name, field=field)
    folded = {text.casefold() for text in chosen}
    if twins := [text for text in found if text.casefold() in folded and text not in chosen]:
        or_terminal = " or `terminal_values`" * bool(rows.roles.terminal_values)
        detail = (
            f"The column {quote(name)} also holds {quote_some(twins)}, which differs from an "
            f"event value only in case. Add it to `{field}`{or_terminal}, or recode it."
        )
        raise InvalidError("ambiguous_event", detail, column=name, field=field)
    met = set(map(meaning, chosen))
    if absent := [text for text in wanted if met.isdisjoint(meanings_of(rows, [text]))]:
        message = f"The event value {quote_some(absent)} matches no row. The column {holds}."
        rows.warnings.append(Notice(code="unused_event_value", message=message, column=name))
    return chosen
