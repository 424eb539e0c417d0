"""An earlier release goes by the head's format, so nothing newer may be stored without it."""

import json

import pytest

from eigenstream.runtime.durability import checkpointer
from eigenstream.storage.scripts import Keys
from tests.support.redis_fixtures import (
    grow,
    in_chunks,
    increment,
    labels,
    numbers,
    runtime,
    snapshot_of,
)

pytestmark = pytest.mark.anyio

KEYS = Keys.of("g")


async def test_the_format_rises_with_each_kind_of_record_and_not_with_a_read(
    redis, tmp_path, monkeypatch
):
    def take_format():
        found = int(redis.client.hget(KEYS.head, "format"))
        redis.client.hset(KEYS.head, "format", 1)
        return found

    async with runtime(tmp_path, redis.url, checkpoint_after=1e9) as rt:
        await grow(rt, steps=0)
        await numbers(rt, operator="normalized_laplacian")
        take_format()
        await numbers(rt)
        data = await snapshot_of(rt)
        assert take_format() == 1
        await labels(rt)
        assert take_format() == 3
        await rt.import_snapshot("g", in_chunks(data))
        assert take_format() == 3
        await rt.update("g", increment())
        assert take_format() == 3
        monkeypatch.setattr(checkpointer, "_cost", lambda _: 0.0)
    assert (rt.events.counts["checkpoint"], take_format()) == (1, 3)


async def test_history_gives_the_reason_where_one_was_stored(replica, redis):
    rt = await replica()
    await grow(rt, steps=1)
    earlier = json.loads(redis.client.lindex(KEYS.history, 0))
    del earlier["reason"]
    redis.client.lset(KEYS.history, 0, json.dumps(earlier))
    _, (old, new) = await rt.history("g")
    assert old.reason is None
    assert isinstance(new.reason, str)


async def test_no_key_outlives_its_graph(replica, redis):
    rt = await replica()
    await rt.update("g", increment())
    for key in set(KEYS) - {KEYS.turns}:
        redis.client.set(key, "left over", nx=True)
    await rt.delete("g")
    assert redis.client.keys() == []
