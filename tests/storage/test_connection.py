import asyncio
import time
from contextlib import asynccontextmanager

import pytest

from eigenstream.errors import InvalidInputError, UnavailableError
from eigenstream.storage.connection import MAX_CONNECTIONS, Connection
from eigenstream.storage.faults import UnreachableError
from tests.support.redis_server import RedisServer, free_port

pytestmark = pytest.mark.anyio


@asynccontextmanager
async def connected(url, timeout=30):
    connection = Connection(url, timeout=timeout)
    try:
        yield connection
    finally:
        await connection.close()


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({}, None),
        ({"maxmemory_policy": "volatile-lru"}, "may evict a checkpoint"),
        ({"maxmemory_policy": "allkeys-lru"}, "may evict"),
        ({"appendonly": "no"}, "does not persist"),
        ({"appendfsync": "everysec"}, "syncs to disk late"),
    ],
)
async def test_settings_that_can_lose_a_graph_get_a_warning(tmp_path, caplog, options, warning):
    with RedisServer(tmp_path, **options) as server:
        async with connected(server.url) as connection:
            await connection.check_writable()
    assert [warning in message for message in caplog.messages] == ([True] if warning else [])


async def test_a_redis_that_hides_its_settings_is_usable(redis, caplog):
    redis.client.execute_command("ACL SETUSER app on >secret ~* +@all -info -config")
    async with connected(redis.url.replace("//", "//app:secret@")) as connection:
        await connection.check_writable()
    assert "does not say" in caplog.text


async def test_a_wrong_password_is_explained_and_never_shown(redis, caplog):
    async with connected(redis.url.replace("//", "//app:hunter2@")) as connection:
        with pytest.raises(UnreachableError, match="password") as caught:
            await connection.check_writable()
    assert "hunter2" not in caplog.text + str(caught.value)


async def test_a_bad_url_is_explained():
    with pytest.raises(InvalidInputError, match="redis://host:port"):
        Connection("localhost:6379", timeout=1)


async def test_commands_beyond_the_pool_wait_their_turn(redis):
    count = 4 * MAX_CONNECTIONS
    async with connected(redis.url) as connection:
        replies = await asyncio.gather(*(connection.call("INCR", "n") for _ in range(count)))
    assert sorted(replies) == list(range(1, count + 1))


async def test_a_pause_of_our_own_is_not_taken_for_a_slow_redis(redis):
    async with connected(redis.url, timeout=0.4) as connection:
        await connection.call("PING")
        waiting = asyncio.create_task(connection.call("PING"))
        await asyncio.sleep(0)
        time.sleep(0.6)
        assert await waiting == b"PONG"


async def test_after_a_failover_the_address_is_dialled_again(redis):
    async with connected(redis.url) as connection:
        before = await connection.call("CLIENT", "ID")
        redis.client.replicaof("127.0.0.1", free_port())
        with pytest.raises(UnavailableError, match="read only"):
            await connection.check_writable()
        redis.client.replicaof("NO", "ONE")
        await connection.check_writable()
        assert await connection.call("CLIENT", "ID") != before
