"""What people say about a model. It is all that can change once the model is trained."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

Text = Annotated[str, Field(max_length=10_000, pattern=r"^[^\x00]*$")]
Tag = Annotated[str, Field(min_length=1, max_length=100, pattern=r'^[^\x00-\x1f",]*$')]
Tags = Annotated[
    list[Tag], Field(max_length=50), AfterValidator(lambda tags: list(dict.fromkeys(tags)))
]
TimeUnit = Annotated[str, Field(min_length=1, max_length=40, pattern=r"^[^\x00-\x1f]*$")]


class Metadata(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    description: Text | None = None
    """Free text, such as what the model is for."""
    tags: Tags = Field(default_factory=list)
    """Words by which to find the model. A tag holds no comma and no double quote."""
    time_unit: TimeUnit | None = None
    """What its times count, such as `months` or `cycles`. It names them, and converts nothing.
    Where times come from dates it is `days`."""
