import asyncio
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from eigenstream.errors import UnavailableError
from eigenstream.runtime.results import Idempotency
from tests.storage.deployments import ConfiguredServer, until_it_works, use_everything
from tests.support.redis_fixtures import (
    anyio_backend,  # noqa: F401
    eventually,
    increment,
    runtime,
    weight,
)
from tests.support.redis_server import RedisServer, free_port, wait_until

pytestmark = pytest.mark.anyio


@pytest.fixture
def group(tmp_path):
    """A primary, its standby, and a Sentinel that also has a password and a dead colleague."""
    with ExitStack() as stack:
        primary, standby = (
            stack.enter_context(RedisServer(tmp_path / name, repl_diskless_sync_delay=0))
            for name in ("primary", "standby")
        )
        standby.client.replicaof("127.0.0.1", primary.port)
        wait_until(lambda: standby.client.info().get("master_link_status") == "up")
        lines = [
            f"sentinel monitor main 127.0.0.1 {primary.port} 1",
            "sentinel down-after-milliseconds main 1000",
            "user watcher on >secret +@all",
        ]
        sentinel = ConfiguredServer(tmp_path / "sentinel", *lines, flags=["--sentinel"])
        stack.enter_context(sentinel)
        wait_until(lambda: any(s["master-port"] for s in sentinel.client.sentinel_slaves("main")))
        hosts = f"127.0.0.1:{free_port()},127.0.0.1:{sentinel.port}"
        url = f"redis+sentinel://{hosts}/main?sentinel_username=watcher&sentinel_password=secret"
        yield SimpleNamespace(primary=primary, standby=standby, sentinel=sentinel, url=url)


def replicated(group):
    head = "eigenstream:{g}:head"
    wait_until(lambda: group.standby.client.hgetall(head) == group.primary.client.hgetall(head))


async def test_a_primary_that_hangs_is_left_and_no_batch_counts_twice(group, tmp_path):
    async with runtime(tmp_path, group.url, redis_timeout=0.6) as rt:
        await until_it_works(lambda: rt.update("g", increment(), idempotency=Idempotency("1", "")))
        await asyncio.gather(*(rt.info("g") for _ in range(5)))
        replicated(group)
        with group.primary.stalled():
            for key in "122":
                once = Idempotency(key, "")
                await until_it_works(
                    lambda once=once: rt.update("g", increment(), idempotency=once)
                )
            assert await weight(rt) == 2
            assert group.standby.client.hget("eigenstream:{g}:head", "version") == b"2"


async def test_a_deposed_primary_that_still_takes_writes_gets_no_more(group, tmp_path, caplog):
    for url, advice in [
        (group.url.replace("/main", "/other"), "knows? (no|a) live primary"),
        (group.url.replace("secret", "wrong"), "sentinel_password"),
        (group.sentinel.url, r"redis\+sentinel://"),
    ]:
        async with runtime(tmp_path, url) as rt:
            with pytest.raises(UnavailableError, match=advice):
                await rt.check_ready()

    async with runtime(tmp_path, group.url) as rt:
        await use_everything(rt)
        await rt.update("g", increment())
        replicated(group)
        group.sentinel.client.execute_command("SENTINEL FAILOVER main")
        await eventually(lambda: "new Redis primary" in caplog.text)
        assert (await rt.update("g", increment())).version == 2
        assert group.standby.client.hget("eigenstream:{g}:head", "version") == b"2"
