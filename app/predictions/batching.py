"""Small predictions that arrive in one turn of the event loop share one call of the engine.

None waits for a later one, and a row's batch never changes its result.
"""

import asyncio
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from app.engine import Prediction
from app.models.loaded import Loaded
from app.predictions.schemas import CurveOptions
from app.predictions.service import Asked, predict_matrix

_MOST_ROWS = 128


@dataclass
class _Batch:
    model: Loaded
    members: list[tuple[Asked, asyncio.Future[Prediction]]] = field(default_factory=list)
    n_rows: int = 0


class Batcher:
    def __init__(self) -> None:
        self._open: dict[Hashable, _Batch] = {}

    def predict(self, model: Loaded, asked: Asked) -> asyncio.Future[Prediction]:
        loop, options = asyncio.get_running_loop(), asked.options
        question = repr([getattr(options, name) for name in CurveOptions.model_fields])
        key = (loop, model.identity.id, question, asked.lasted is None)
        if (batch := self._open.get(key)) is None or batch.n_rows >= _MOST_ROWS:
            batch = self._open[key] = _Batch(model)
            loop.call_soon(self._close, key, batch)
        batch.members.append((asked, future := loop.create_future()))
        batch.n_rows += len(asked.x)
        return future

    def _close(self, key: Hashable, batch: _Batch) -> None:
        if self._open.get(key) is batch:
            del self._open[key]
        _settle(batch.model, [each for each in batch.members if not each[1].cancelled()])


def _settle(model: Loaded, members: list[tuple[Asked, asyncio.Future[Prediction]]]) -> None:
    try:
        parts = _together(model, [asked for asked, _ in members])
    except Exception as error:
        if len(members) == 1:
            members[0][1].set_exception(error)
        else:  # one request's fault is not the others'
            for member in members:
                _settle(model, [member])
    else:
        for (_, future), part in zip(members, parts, strict=True):
            future.set_result(part)


def _together(model: Loaded, members: list[Asked]) -> list[Prediction]:
    if len(members) <= 1:
        return [predict_matrix(model, each.x, each.options, each.lasted, 1) for each in members]
    x = np.concatenate([each.x for each in members])
    lasted = [each.lasted for each in members if each.lasted is not None]
    whole = predict_matrix(
        model, x, members[0].options, np.concatenate(lasted) if lasted else None, 1
    )
    parts, start = [], 0
    for each in members:
        parts.append(_part(whole, start, start := start + len(each.x)))
    return parts


def _part(whole: Prediction, start: int, stop: int) -> Prediction:
    """What these rows would have got alone."""

    def arrays(of: object) -> dict[str, Any]:
        return {
            name: value[start:stop] if isinstance(value, np.ndarray) and name != "times" else value
            for name, value in vars(of).items()
        }

    warnings = tuple(
        replace(each, rows=rows)
        for each in whole.warnings
        if (rows := tuple(row - start for row in each.rows if start <= row < stop))
    )
    causes = tuple(type(cause)(**arrays(cause)) for cause in whole.causes)
    return Prediction(**arrays(whole) | dict[str, Any](warnings=warnings, causes=causes))
