"""Objects whose arrays cannot be changed."""

from typing import Any

import numpy as np


class ReadOnly:
    """A base for frozen dataclasses. Their array fields become read-only views."""

    def __post_init__(self) -> None:
        values = vars(self)
        for name, value in values.items():
            if isinstance(value, np.ndarray) and value.flags.writeable:
                values[name] = view = value.view()
                view.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        ReadOnly.__post_init__(self)
