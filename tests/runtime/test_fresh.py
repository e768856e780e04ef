import asyncio
import threading

import pytest

from app.runtime.fresh import Fresh


def test_no_caller_gets_a_reading_that_began_before_it_asked():
    state, seen, began, may_end = {"value": "old"}, [], threading.Event(), threading.Event()

    def read():
        seen.append(value := state["value"])
        began.set()
        may_end.wait(10)
        return value

    async def ask():
        fresh = Fresh(lambda: None)
        first = asyncio.create_task(fresh.get("key", read))
        await asyncio.to_thread(began.wait)
        state["value"] = "new"
        later = [asyncio.create_task(fresh.get("key", read)) for _ in range(20)]
        await asyncio.sleep(0)
        may_end.set()
        return await asyncio.gather(first, *later)

    assert asyncio.run(ask()) == ["old", *["new"] * 20]
    assert seen == ["old", "new"]


def test_a_reading_that_hangs_holds_up_no_later_one():
    began, may_end = threading.Event(), threading.Event()

    async def ask():
        fresh = Fresh(lambda: None)
        hanging = asyncio.create_task(fresh.get("key", lambda: began.set() or may_end.wait(10)))
        await asyncio.to_thread(began.wait)
        found = await fresh.get("key", lambda: "later"), hanging.done()
        may_end.set()
        await hanging
        return found

    assert asyncio.run(ask()) == ("later", False)


def test_a_value_is_kept_only_under_the_stamp_from_before_its_reading():
    stamp, readings = [0], []
    fresh = Fresh(lambda: stamp[0])

    def read():
        readings.append(None)
        stamp[0] = 1  # a commit during the first reading
        return len(readings)

    assert [asyncio.run(fresh.get("key", read)) for _ in range(3)] == [1, 2, 2]


def test_an_error_is_not_kept():
    fresh = Fresh(lambda: 0)
    with pytest.raises(ZeroDivisionError):
        asyncio.run(fresh.get("key", lambda: 1 / 0))
    assert asyncio.run(fresh.get("key", lambda: 1)) == 1
