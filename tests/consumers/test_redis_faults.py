"""Sources that are full, fail over, hold large entries, or are clusters."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from redis.crc import key_slot

from eigenstream.consumers.sources.redis_link import Link
from eigenstream.consumers.sources.redis_streams import RedisStream, dead_letter_key
from eigenstream.errors import UnavailableError
from tests.support.redis_server import RedisServer, redis_cluster, wait_until

EDGE = {"source": "a", "target": "b"}


@pytest.fixture
def source(redis):
    with closing(RedisStream(Link(redis.url, "edges"), "edges", None, print)) as stream:
        yield stream


def test_a_full_redis_is_read(redis, source):
    redis.client.xadd("edges", EDGE)
    redis.client.config_set("maxmemory", 1)
    assert source.read(10, 0).messages == [["a", "b"]]


def test_a_failover_under_a_quiet_consumer_is_waited_out(redis, source, tmp_path):
    redis.client.config_set("repl-diskless-sync-delay", 0)
    with RedisServer(tmp_path / "standby") as standby, ThreadPoolExecutor(1) as thread:
        standby.client.replicaof("127.0.0.1", redis.port)
        redis.client.xadd("edges", EDGE)
        wait_until(lambda: standby.client.exists("edges") and redis.client.wait(1, 100))
        assert len(source.read(10, 0).messages) == 1
        source._count_at = float("inf")  # so that XREAD is alone, and its own reply is seen
        waiting = thread.submit(source.read, 10, 9)
        wait_until(lambda: redis.client.info("clients")["blocked_clients"])
        redis.client.execute_command("FAILOVER")
        with pytest.raises(UnavailableError, match="UNBLOCKED"):
            waiting.result()
        wait_until(lambda: standby.client.info()["role"] == "master")
        standby.client.xadd("edges", EDGE)
        assert wait_until(lambda: source.read(10, 0.1).messages) == [["a", "b"]]


def test_large_entries_are_not_moved_again_and_again(redis, source):
    def sent():
        return redis.client.info("stats")["total_net_output_bytes"]

    for _ in range(2):
        redis.client.xadd("edges", {"batch": "{}" + " " * 4_000_000})
    assert len(source.read(10, 0).messages) == 2
    before = sent()
    for count in [0, 0, 1] * 5:
        if count:
            redis.client.xadd("edges", EDGE)
        page = source.read(10, 0.001)
        assert (len(page.messages), page.lag) == (count, 0)
    assert sent() - before < 20_000
    assert page.reached(0, 1)["edges#count"] == 7


def test_an_id_that_was_set_by_hand_gets_no_false_count(redis, source):
    ids = [redis.client.xadd("edges", EDGE).decode() for _ in range(5)]
    offsets = {"edges": ids[1]}
    for expected in {"edges": ids[3]}, {"edges": ids[4], "edges#count": 5}:
        source.seek(offsets)
        page = source.read(2, 0)
        offsets = page.reached(0, len(page.messages))
        assert offsets == expected
        assert not page.trimmed


@pytest.mark.parametrize("stream", ["edges", "{shop}:edges", "a{b"])
def test_the_default_key_of_dead_letters_is_in_the_streams_slot(stream):
    assert key_slot(dead_letter_key(stream).encode()) == key_slot(stream.encode())


def test_any_node_of_a_cluster_leads_to_the_stream_and_to_its_dead_letters(
    tmp_path, command, graph_id, total_weight
):
    with redis_cluster(tmp_path, 2) as nodes:
        home = lambda key: nodes[key_slot(key.encode()) // 8192]  # noqa: E731
        stream = next(s for s in ("edges", "a", "b", "c") if home(s) != home(f"{s}:dead-letters"))
        other = f"{stream}:dead-letters"
        words = ["consume", "redis", "--source-url", home(other).url, "--stream", stream]
        words += ["--graph", graph_id, "--duplicates", "sum", "--until-caught-up"]
        for given in [], [other]:
            for entry in {"x": 1}, EDGE:
                home(stream).client.xadd(stream, entry)
            assert command(*words, "--dead-letter-stream", *given).code == 0
        letters = [home(key).client.xlen(key) for key in (f"{{{stream}}}:dead-letters", other)]
    assert (letters, total_weight()) == ([1, 1], 2)
