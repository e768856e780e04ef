"""The engine's one error."""


class InvalidInputError(ValueError):
    """The data, the parameters or a stored model cannot be used. The message names the cause."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InvalidInputError(message)
