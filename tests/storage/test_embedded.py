import stat
from contextlib import suppress

import psutil
import pytest
from redis import Redis, RedisError

from eigenstream.errors import EigenstreamError
from eigenstream.storage.embedded import embedded_redis
from tests.support.redis_fixtures import eventually

pytestmark = pytest.mark.anyio


def process_behind(url):
    with Redis.from_url(url) as client:
        return psutil.Process(client.info()["process_id"])


@pytest.mark.parametrize(
    "name", ["data", "a b%20?#'\"é", "long/" * 60], ids=["plain", "odd", "long"]
)
async def test_data_outlasts_the_server_in_any_folder(tmp_path, name):
    async with embedded_redis(tmp_path / name) as url:
        process = process_behind(url)
        with Redis.from_url(url) as client:
            client.set("kept", "yes")
    assert not process.is_running()
    async with embedded_redis(tmp_path / name) as url:
        with Redis.from_url(url) as client:
            assert client.get("kept") == b"yes"


async def test_it_is_private_and_syncs_every_write(tmp_path):
    async with embedded_redis(tmp_path) as url:
        assert not process_behind(url).net_connections("inet")
        assert stat.S_IMODE((tmp_path / "valkey").stat().st_mode) == 0o700
        with Redis.from_url(url) as client:
            settings = client.config_get("append*")
    assert (settings["appendonly"], settings["appendfsync"]) == ("yes", "always")


async def test_a_second_server_on_the_folder_is_refused_and_does_no_harm(tmp_path):
    async with embedded_redis(tmp_path) as url:
        first = process_behind(url)
        with pytest.raises(EigenstreamError, match="Another Eigenstream server"):
            async with embedded_redis(tmp_path):
                pass
        assert process_behind(url) == first


async def test_it_is_started_again_when_it_dies(tmp_path):
    async with embedded_redis(tmp_path) as url:
        with Redis.from_url(url) as client:
            client.set("kept", "yes")
        first = process_behind(url)
        first.kill()
        await eventually(lambda: not first.is_running())

        def is_back():
            with Redis.from_url(url, retry=None) as client, suppress(RedisError):
                return client.get("kept") == b"yes"

        await eventually(is_back)


async def test_a_write_that_was_cut_short_does_not_stop_the_next_start(tmp_path):
    async with embedded_redis(tmp_path) as url:
        with Redis.from_url(url) as client:
            client.set("kept", "yes")
    with next(tmp_path.rglob("*.incr.aof")).open("ab") as log:
        log.write(b"*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$4\r\nkept\r\n*1\r\n$4\r\nEX")
    async with embedded_redis(tmp_path) as url:
        with Redis.from_url(url) as client:
            assert client.get("kept") == b"yes"


async def test_unreadable_data_is_reported_with_the_log(tmp_path):
    async with embedded_redis(tmp_path):
        pass
    next(tmp_path.rglob("*.incr.aof")).write_bytes(b"not a command\r\n")
    with pytest.raises(EigenstreamError, match=r"did not start.*valkey\.log"):
        async with embedded_redis(tmp_path):
            pass


async def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(EigenstreamError, match="--data-dir"):
        async with embedded_redis(tmp_path / "file"):
            pass
