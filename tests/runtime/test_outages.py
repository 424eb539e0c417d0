import asyncio

import pytest

from eigenstream.errors import UnavailableError
from eigenstream.runtime.results import Idempotency
from tests.support.redis_fixtures import grow, increment, numbers, runtime, weight
from tests.support.redis_proxy import lossy_relay

pytestmark = pytest.mark.anyio

KEY = Idempotency("key", "digest")


async def all_refused(*requests):
    results = await asyncio.gather(*requests, return_exceptions=True)
    assert all(isinstance(result, UnavailableError) for result in results), results
    return results


async def test_redis_may_be_down_at_the_start_and_go_down_later(replica, redis):
    redis.kill()
    rt = await replica()
    await all_refused(rt.check_ready(), rt.update("g", increment()), rt.graphs())
    redis.start()
    await grow(rt)
    before = await numbers(rt)
    redis.kill()
    await all_refused(
        rt.check_ready(), numbers(rt), rt.delete("g"), *(rt.update("g", increment()) for _ in "abc")
    )
    redis.start()
    await rt.check_ready()
    assert await numbers(rt) == before
    await rt.update("g", increment())
    assert await numbers(rt) == await numbers(await replica())


async def test_a_restart_between_requests_goes_unnoticed(replica, redis):
    rt = await replica()
    await asyncio.gather(rt.update("g", increment()), *(rt.check_ready() for _ in range(5)))
    await asyncio.to_thread(redis.kill)
    await asyncio.to_thread(redis.start)
    assert await weight(rt) == 1
    assert (await rt.update("g", increment())).version == 2


async def test_a_commit_that_a_stalled_redis_runs_late_counts_once(replica, redis):
    rt = await replica(redis_timeout=0.5)
    await rt.update("g", increment())
    with redis.stalled():
        late, *_ = await all_refused(
            rt.update("g", increment(), idempotency=KEY), rt.check_ready(), numbers(rt)
        )
    assert "may or may not" in late.detail
    assert (await rt.update("g", increment(), idempotency=KEY)).version == 2
    assert await weight(rt) == 2


@pytest.mark.parametrize("losses", [["close"], ["silence"], ["close", "close"]])
async def test_a_lost_reply_never_applies_a_batch_twice(redis, tmp_path, losses):
    async with (
        lossy_relay(redis.port) as relay,
        runtime(tmp_path, relay.url, redis_timeout=1.5) as rt,
    ):
        await rt.update("g", increment())
        relay.losses = list(losses)
        (outcome,) = await asyncio.gather(rt.update("g", increment()), return_exceptions=True)
        assert not relay.losses
        assert isinstance(outcome, UnavailableError) == (len(losses) == 2)
        assert (await rt.update("g", increment())).version == 3
        assert await weight(rt) == 3


async def test_a_full_redis_refuses_writes_whole_and_still_serves_reads(replica, redis):
    rt = await replica()
    await grow(rt)
    await rt.update("spare", increment())
    before = await numbers(rt)
    redis.client.config_set("maxmemory", 1)
    for write in (rt.check_ready(), rt.update("g", increment()), rt.update("new", increment())):
        (refusal,) = await all_refused(write)
        assert refusal.code == "storage_full"
    assert await numbers(rt) == await numbers(await replica()) == before
    await rt.delete("spare")
    redis.client.config_set("maxmemory", 0)
    await rt.check_ready()
    assert (await rt.update("g", increment())).version == 7
    assert [info.graph for info in await rt.graphs()] == ["g"]


async def test_a_shutdown_finishes_the_writes_it_has_taken(tmp_path):
    async with runtime(tmp_path) as rt:
        writes = [asyncio.create_task(rt.update("g", increment())) for _ in range(10)]
        await asyncio.sleep(0)
    assert [(await write).version for write in writes] == list(range(1, 11))
    await all_refused(rt.update("g", increment()))
    async with runtime(tmp_path) as rt:
        assert await weight(rt) == 10
