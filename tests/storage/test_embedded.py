import os
import shutil
import stat
from contextlib import suppress

import psutil
import pytest
from redis import Redis, RedisError

from eigenstream.errors import EigenstreamError
from eigenstream.storage.embedded import embedded_redis
from eigenstream.storage.program import NAMES, server_program
from tests.support.redis_fixtures import eventually

pytestmark = pytest.mark.anyio


@pytest.fixture(params=["installed", "bundled"])
def either_program(request, monkeypatch):
    if request.param == "bundled":
        monkeypatch.setenv("PATH", "")
    elif not any(map(shutil.which, NAMES)):
        pytest.skip("neither valkey-server nor redis-server is installed")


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


@pytest.mark.usefixtures("either_program")
async def test_it_is_private_and_syncs_every_write(tmp_path):
    async with embedded_redis(tmp_path) as url:
        assert not process_behind(url).net_connections("inet")
        assert stat.S_IMODE((tmp_path / "redis").stat().st_mode) == 0o700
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


@pytest.mark.usefixtures("either_program")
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


@pytest.mark.usefixtures("either_program")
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
    with pytest.raises(EigenstreamError, match=r"did not start.*redis\.log"):
        async with embedded_redis(tmp_path):
            pass


async def test_a_folder_that_cannot_be_made_is_explained(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(EigenstreamError, match="--data-dir"):
        async with embedded_redis(tmp_path / "file"):
            pass


@pytest.mark.parametrize(
    ("script", "chosen"),
    [
        ("echo Redis server v=7.0.15 sha=0", True),
        ("echo Redis server v=10.2.0 sha=0", True),
        ("echo Redis server v=6.2.14 sha=0", False),
        ("echo Redis server v=8.0.0 sha=0; exit 1", False),
        ("echo something else", False),
    ],
)
def test_an_installed_server_is_preferred_if_it_is_recent(tmp_path, monkeypatch, script, chosen):
    program = tmp_path / "redis-server"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert (server_program() == program) == chosen
    assert server_program().is_file()


@pytest.mark.skipif(not shutil.which("redis-server"), reason="redis-server is not installed")
async def test_the_data_moves_between_an_installed_server_and_the_bundled_one(
    tmp_path, monkeypatch
):
    programs = []
    for turn, path in enumerate([os.environ["PATH"], ""] * 2):
        monkeypatch.setenv("PATH", path)
        async with embedded_redis(tmp_path) as url:
            programs.append(process_behind(url).exe())
            with Redis.from_url(url) as client:
                assert client.xlen("log") == client.hlen("head") == turn
                client.xadd("log", {"entry": bytes(range(256))})
                client.hset("head", str(turn), "yes")
                client.bgrewriteaof()
                await eventually(lambda: not client.info()["aof_rewrite_in_progress"])
                assert client.info()["aof_last_bgrewrite_status"] == "ok"
    assert programs[0] != programs[1]
