"""The engine's warnings as the service's."""

from collections.abc import Sequence

from app.common.schemas import Notice
from app.engine import Caution
from app.models.schemas import Card


def as_notice(caution: Caution) -> Notice:
    return Notice(code=caution.code, message=caution.message, column=caution.feature)


def with_cautions(card: Card, cautions: Sequence[Caution]) -> Card:
    """The card with a fit's warnings added. Planning may have found the repeats already."""
    is_settled = any(notice.code == "repeated_subjects" for notice in card.warnings)
    added = [each for each in cautions if each.code != "repeated_subjects" or not is_settled]
    return card.model_copy(update={"warnings": [*card.warnings, *map(as_notice, added)]})
