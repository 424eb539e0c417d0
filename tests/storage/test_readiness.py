"""Ready means that a write would work, and otherwise the error says what to change."""

import re
from pathlib import Path

import pytest

import eigenstream
from eigenstream.errors import UnavailableError
from eigenstream.runtime.results import Idempotency
from eigenstream.storage.deployment.access import COMMANDS
from eigenstream.storage.scripts import Keys
from tests.storage.deployments import (
    ConfiguredServer,
    as_user,
    documented_access_list,
    use_everything,
)
from tests.support.redis_fixtures import increment, runtime, weight
from tests.support.redis_server import RedisServer

pytestmark = pytest.mark.anyio

KEY = Idempotency("key", "digest")


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("redis"), appendfsync="no") as server:
        yield server


@pytest.fixture
def redis(shared_server):
    shared_server.client.flushall()
    return shared_server


def test_the_probe_and_the_documented_access_list_cover_every_command_in_the_source():
    """A new command belongs in `COMMANDS`, and in the list in docs/reference/redis.md."""
    used = set()
    for path in (Path(eigenstream.__file__).parent / "storage").rglob("*"):
        # That file is for the embedded Redis alone, which allows everything.
        if path.suffix in (".py", ".lua") and path.name != "redis_file.py":
            used |= set(re.findall(r"""\.call\([\s*(]*["']([A-Z]+)["']""", path.read_text()))
    assert used | {"EVAL", "EVALSHA"} == set(COMMANDS)
    assert {f"+{name.lower()}" for name in COMMANDS} <= set(documented_access_list().split())


async def test_the_documented_access_list_is_enough(redis, tmp_path):
    redis.client.acl_log_reset()
    url = as_user([redis], documented_access_list()) + "/1?client_name=a&health_check_interval=1"
    async with runtime(tmp_path, url) as rt:
        await use_everything(rt)
    assert {entry["object"] for entry in redis.client.acl_log()} <= {"client|setinfo"}


async def test_each_forbidden_command_is_named(redis, tmp_path):
    async with runtime(tmp_path, as_user([redis], "~* +@all")) as rt:
        for name in COMMANDS:
            redis.client.execute_command(f"ACL SETUSER app +@all -{name}")
            with pytest.raises(UnavailableError, match=rf"Add \+{name.lower()} to"):
                await rt.check_ready()
        redis.client.execute_command("ACL SETUSER app +@all")
        await rt.check_ready()


async def test_a_user_without_time_is_not_ready_until_it_is_allowed(redis, tmp_path, caplog):
    url = as_user([redis], "~* +@read +@write +@scripting +@connection")
    async with runtime(tmp_path, url) as rt:
        assert "+time" in caplog.text
        for request in (rt.check_ready(), rt.update("g", increment())):
            with pytest.raises(UnavailableError, match=r"TIME.*\+time"):
                await request
        redis.client.execute_command("ACL SETUSER app +time")
        assert (await rt.update("g", increment())).version == 1


async def test_a_write_is_not_begun_if_its_last_command_is_forbidden(redis, tmp_path):
    async with runtime(tmp_path, as_user([redis], "~* +@all -lindex")) as rt:
        with pytest.raises(UnavailableError, match=r"\+lindex"):
            await rt.update("g", increment(), idempotency=KEY)
        assert not redis.client.exists(*Keys.of("g"))


async def test_a_user_that_may_not_write_can_still_read(redis, tmp_path):
    async with runtime(tmp_path, redis.url) as rt:
        await rt.update("g", increment())
    async with runtime(tmp_path, as_user([redis], "~* +@all -@write")) as rt:
        assert (await weight(rt), len(await rt.graphs())) == (1, 1)


async def test_other_keys_and_a_missing_database_are_named(redis, tmp_path):
    for url, advice in [
        (as_user([redis], "~other:* +@all"), r"Add ~eigenstream:\*"),
        (f"{redis.url}/99", "no database with that number"),
    ]:
        async with runtime(tmp_path, url) as rt:
            with pytest.raises(UnavailableError, match=advice):
                await rt.check_ready()


@pytest.mark.parametrize(("setting", "value"), [("min-replicas-to-write", 1), ("maxmemory", 1)])
async def test_a_setting_that_stops_writes_is_named(redis, tmp_path, setting, value):
    async with runtime(tmp_path, redis.url) as rt:
        await rt.update("g", increment())
        redis.client.config_set(setting, value)
        try:
            for request in (rt.check_ready(), rt.update("g", increment())):
                with pytest.raises(UnavailableError, match=f"its {setting}"):
                    await request
        finally:
            redis.client.config_set(setting, 0)
        assert (await rt.update("g", increment())).version == 2


async def test_a_probe_writes_nothing(redis, tmp_path):
    before = redis.client.info()["rdb_changes_since_last_save"]
    async with runtime(tmp_path, redis.url) as rt:
        await rt.check_ready()
    assert redis.client.info()["rdb_changes_since_last_save"] == before


@pytest.mark.parametrize("command", ["INFO", "CONFIG", "XTRIM"])
async def test_a_command_that_was_renamed_away_matters_only_if_writes_need_it(tmp_path, command):
    with ConfiguredServer(tmp_path, f'rename-command {command} ""') as server:
        async with runtime(tmp_path, server.url) as rt:
            if command in COMMANDS:
                with pytest.raises(UnavailableError, match=f"{command}.*rename-command"):
                    await rt.check_ready()
            else:
                await use_everything(rt)
