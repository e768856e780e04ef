"""The engine's one error."""


class InvalidInputError(ValueError):
    """Data, parameters or stored arrays that the engine cannot use. The message names the cause."""


def require(condition: object, message: str) -> None:
    if not condition:
        raise InvalidInputError(message)
