"""Finding a model's features among the keys or columns that it is given."""

from collections.abc import Iterable

from app.common.errors import InvalidError, plural, quote, quote_some
from app.common.schemas import Fault
from app.models.loaded import Loaded
from app.tables.names import Names


def match_columns(
    model: Loaded, given: Iterable[str], where: str, row: int | None = None
) -> list[str]:
    """The key or column that holds each feature."""
    features = [feature.name for feature in model.forest.features]
    present, wanted = dict.fromkeys(given), Names(features)
    # A key stands in for a feature only where each fits the other alone.
    spare = Names(key for key in present if key not in wanted)
    found = [name if name in present else spare.find(name) for name in features]
    absent = [
        name
        for name, key in zip(features, found, strict=True)
        if key is None or wanted.find(key) != name
    ]
    if absent:
        faults = [
            Fault(
                message=f"{quote(name)} is absent. {spare.hint(name)}".strip(), column=name, row=row
            )
            for name in absent[:20]
        ]
        detail = (
            f"{where} lacks {plural(len(absent), 'feature')}: {quote_some(absent, 20)}. Give every "
            f"feature, with null or a blank cell where it is missing. {spare.hint(absent[0])}"
        )
        raise InvalidError("missing_feature", detail.strip(), faults)
    return [key for key in found if key is not None]
