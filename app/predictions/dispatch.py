"""Where a prediction runs: a small one on the event loop, and any other in a thread.

Threads that each make many short numpy calls spend their time in handing over the interpreter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fastapi import Request, Response
from starlette.concurrency import run_in_threadpool

from app.models import service as models
from app.models.loaded import Loaded, load_by_id
from app.predictions.service import Asked, Predicted, predict
from app.runtime.context import Context
from app.runtime.settings import Settings

_MOST_WORK_ON_THE_LOOP = 300_000  # in steps of a curve: about 3 ms
_WORK_PER_BYTE = 5  # of the body, as each may stand for a time, or for text to be matched


@dataclass(frozen=True)
class Order:
    asked: Asked
    write: Callable[[Predicted], bytes]  # the answer's JSON


async def answer(
    request: Request,
    ref: str,
    n_rows: Callable[[Loaded], int],
    read: Callable[[Settings, Loaded], Order],
) -> Response:
    context: Context = request.app.state.context
    model_id, unit = await context.refs.get(ref, partial(models.find, context, ref))
    for_body = _WORK_PER_BYTE * len(await request.body())

    def is_quick(model: Loaded) -> bool:
        work = max(n_rows(model), 1) * (model.work_per_row + for_body)
        return model.is_warm and work <= _MOST_WORK_ON_THE_LOOP

    def in_a_thread() -> bytes:
        model = load_by_id(context, model_id).in_unit(unit)
        order = read(context.settings, model)
        return order.write(predict(context.settings, model, order.asked))

    if model := context.cache.get_if(model_id, is_quick):
        model = model.in_unit(unit)
        order = read(context.settings, model)
        prediction = await request.app.state.batcher.predict(model, order.asked)
        content = order.write(order.asked.answered(model, prediction))
    else:
        content = await run_in_threadpool(in_a_thread)
    return Response(content, media_type="application/json")
