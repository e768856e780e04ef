"""What people say about a model. It is all that can change once the model is trained."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Text = Annotated[str, Field(max_length=10_000, pattern=r"^[^\x00]*$")]
Tag = Annotated[str, Field(min_length=1, max_length=100, pattern=r'^[^\x00-\x1f",]*$')]
Tags = Annotated[
    list[Tag], Field(max_length=50), AfterValidator(lambda tags: list(dict.fromkeys(tags)))
]
TimeUnit = Annotated[str, Field(min_length=1, max_length=40, pattern=r"^[^\x00-\x1f]*$")]

_PLURALS = {
    short: f"{word}s"
    for word, others in {
        "second": ("s", "sec"),
        "minute": ("min",),
        "hour": ("h", "hr", "hrs"),
        "day": ("d",),
        "week": ("wk", "wks"),
        "month": ("mo",),
        "year": ("y", "yr", "yrs"),
    }.items()
    for short in (word, f"{word}s", *others)
}


def calendar_unit(unit: str | None) -> str | None:
    """Such as `days` for `Day`. None for any other unit."""
    return _PLURALS.get((unit or "").strip().casefold())


def are_unlike(one: str | None, other: str | None) -> bool:
    """Whether two time units are both known, and differ."""
    if not (one and other):
        return False
    a, b = (calendar_unit(k) or k.strip().casefold().removesuffix("s") for k in (one, other))
    return a != b


class Metadata(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    description: Text | None = None
    """Free text, such as what the model is for."""
    tags: Tags = Field(default_factory=list)
    """Words by which to find the model. A tag holds no comma and no double quote."""
    time_unit: TimeUnit | None = None
    """What its times count, such as `months` or `cycles`. It names them, and converts nothing.
    Where times come from dates it is `days`."""
