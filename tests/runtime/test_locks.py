import asyncio
import threading

import pytest

from eigenstream.runtime.cache.locks import ReadWriteLock
from eigenstream.runtime.workers import Workers

pytestmark = pytest.mark.anyio


async def enter(side, name, order):
    async with side:
        order.append(name)
        await asyncio.sleep(0)
        order.append(name)


async def test_readers_share_and_nobody_overtakes_a_writer():
    lock, order = ReadWriteLock(), []
    sides = {"a": lock.reading, "b": lock.reading, "W": lock.writing, "c": lock.reading}
    await asyncio.gather(*(enter(side, name, order) for name, side in sides.items()))
    assert "".join(order) == "ababWWcc"


async def test_a_cancelled_writer_lets_the_line_move_on():
    lock, order = ReadWriteLock(), []
    async with lock.reading:
        writer = asyncio.create_task(enter(lock.writing, "W", order))
        reader = asyncio.create_task(enter(lock.reading, "r", order))
        await asyncio.sleep(0)
        writer.cancel()
        await reader
    await enter(lock.writing, "X", order)
    assert "".join(order) == "rrXX"


async def test_a_cancelled_reader_keeps_its_lock_until_its_thread_ends():
    lock, workers, order = ReadWriteLock(), Workers(), []
    started, proceed = threading.Event(), threading.Event()

    def work():
        started.set()
        proceed.wait(60)
        order.append("r")

    async def read():
        async with lock.reading:
            await workers.run(work)

    reader = asyncio.create_task(read())
    await asyncio.to_thread(started.wait, 60)
    writer = asyncio.create_task(enter(lock.writing, "W", order))
    for _ in range(3):
        reader.cancel()
        await asyncio.sleep(0.005)
    proceed.set()
    await writer
    workers.close()
    assert "".join(order) == "rWW"
    assert reader.cancelled()
