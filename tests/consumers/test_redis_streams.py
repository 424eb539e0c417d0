import json
import subprocess
import sys

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from eigenstream.consumers import consumer
from eigenstream.consumers.destination import Destination
from eigenstream.consumers.progress import Progress
from eigenstream.errors import BusyError, TooLargeError, UnavailableError
from tests.support.redis_server import free_port, wait_until

EDGE = {"source": "a", "target": "b"}


def add(redis, *entries):
    with redis.client.pipeline() as pipeline:
        for entry in entries:
            pipeline.xadd("edges", entry)
        return [entry_id.decode() for entry_id in pipeline.execute()]


@pytest.fixture
def words(redis, graph_id):
    source = ["--source-url", redis.url, "--stream", "edges"]
    return ["consume", "redis", *source, "--graph", graph_id, "--duplicates", "sum", "--json"]


@pytest.fixture
def consume(command, words):
    return lambda *more: command(*words, "--until-caught-up", *more)


@pytest.fixture
def around_posts(monkeypatch):
    """Takes a function that is called in place of each POST, with that POST."""
    send = Destination._ask

    def install(around):
        def sending(self, method, *route, **body):
            post = lambda: send(self, method, *route, **body)  # noqa: E731
            return around(post) if method == "POST" else post()

        monkeypatch.setattr(Destination, "_ask", sending)

    return install


def test_a_backlog_goes_in_few_batches_and_only_once(
    redis, server, graph_id, consume, total_weight
):
    last = add(redis, *[EDGE] * 5000)[-1]
    report = consume().records[-1]
    assert (report["messages"], report["lag"], report["batches"]) == (5000, 0, 4)
    offsets = server.http.get(f"/graphs/{graph_id}").json()["offsets"]
    assert offsets == {"edges": last, "edges#count": 5000}
    add(redis, EDGE | {"weight": 0.5})
    assert [consume().records[-1]["messages"] for _ in range(2)] == [1, 0]
    assert total_weight() == 5000.5


def test_lone_edges_are_set_by_default_and_keep_their_order(redis, consume, total_weight):
    bump = {"batch": json.dumps({"increment_edges": [["a", "b", 10]]})}
    add(redis, bump, EDGE | {"weight": 5}, EDGE | {"weight": 3}, bump)
    assert consume("--duplicates", "last").code == 0
    assert total_weight() == 13


def test_bad_messages_are_set_aside_and_take_no_others(redis, consume, total_weight, dead_letters):
    bad = {
        0: ({"batch": "{"}, "invalid_json"),
        17: (EDGE | {"weight": 1e300}, "invalid_weight"),  # Only the server refuses these two.
        18: (EDGE | {"source": "x" * 2000}, "invalid_node"),
        49: ({"from": b"\xff"}, "invalid_message"),
    }
    ids = add(redis, *(bad.get(place, [EDGE])[0] for place in range(50)))
    outcome = consume()
    assert (outcome.records[-1]["dead_letters"], total_weight()) == (4, 46)
    letters = sorted(dead_letters(), key=lambda letter: ids.index(letter["offset"]))
    assert [(one["offset"], one["code"]) for one in letters] == [(ids[n], bad[n][1]) for n in bad]
    assert json.loads(letters[0]["message"]) == {"batch": "{"}
    assert ids[17] in outcome.err


def test_a_bad_attribute_makes_a_letter_of_its_message_alone(
    redis, server, graph_id, consume, dead_letters
):
    too_many = {f"x{number}": 1 for number in range(256)}  # Only the server can tell.
    values = [{"price": 1}, {"price": {"eur": 2}}, too_many, {"aisle": "tea"}]
    bodies = [{"set_attributes": {f"n{at}": one}} for at, one in enumerate(values)]
    ids = add(redis, *({"batch": json.dumps(body)} for body in bodies))
    assert consume().code == 0
    letters = {letter["offset"]: letter["code"] for letter in dead_letters()}
    assert letters == dict.fromkeys(ids[1:3], "invalid_attribute")
    query = {"where": json.dumps({"aisle": "tea"})}
    assert server.http.get(f"/graphs/{graph_id}/embedding", params=query).json()["nodes"] == ["n3"]
    assert server.http.get(f"/graphs/{graph_id}").json()["node_count"] == 2


@pytest.mark.parametrize("in_stream", [False, True])
def test_a_letter_is_kept_once_though_its_batch_failed(
    redis, consume, around_posts, dead_letters, total_weight, in_stream
):
    def full(_):
        raise TooLargeError("No room.", code="graph_too_large")

    flags = ["--dead-letter-stream", "dead"] * in_stream
    add(redis, EDGE, {"x": 1}, EDGE)
    around_posts(full)
    assert "No room" in consume(*flags).err
    around_posts(lambda post: post())
    assert consume(*flags).code == 0
    assert (redis.client.xlen("dead") if in_stream else len(dead_letters())) == 1
    assert total_weight() == 2


def test_a_bad_message_that_cannot_be_kept_stops_the_consumer(redis, consume, dead_letters):
    add(redis, {"x": 1})
    assert "dead_letters_unwritable" in consume("--dead-letters", "absent/file").err
    assert consume().code == 0
    assert len(dead_letters()) == 1


def test_exactly_the_unread_messages_count_as_trimmed(redis, consume, total_weight):
    def trimmed():
        return consume("--batch-size", 3).records[-1]["trimmed"]

    redis.client.xdel("edges", *add(redis, *[EDGE] * 10)[:2])
    assert trimmed() == 2
    add(redis, *[EDGE] * 10)
    redis.client.xtrim("edges", maxlen=10, approximate=False)
    assert trimmed() == 0
    add(redis, *[EDGE] * 10)
    redis.client.xtrim("edges", maxlen=6, approximate=False)
    assert trimmed() == 4
    redis.client.xdel("edges", add(redis, *[EDGE] * 10)[4])
    assert trimmed() == 1
    add(redis, *[EDGE] * 5)
    redis.client.xtrim("edges", maxlen=0, approximate=False)
    assert [trimmed(), trimmed()] == [5, 0]
    assert total_weight() == 8 + 10 + 6 + 9


def test_a_busy_server_and_lost_replies_are_waited_out(
    redis, consume, around_posts, total_weight, monkeypatch
):
    pauses, faults = [], ["busy", "lost", "away"]
    monkeypatch.setattr(consumer.time, "sleep", pauses.append)

    def flaky(post):
        fault = faults.pop(0) if faults else None
        if fault == "busy":
            busy = BusyError("Busy.")
            busy.retry_after = 2
            raise busy
        reply = None if fault == "away" else post()
        if fault:
            raise UnavailableError("No answer.")
        return reply

    add(redis, *[EDGE] * 100)
    around_posts(flaky)
    outcome = consume()
    assert (outcome.records[-1]["messages"], total_weight(), pauses[0]) == (100, 100, 2)
    assert "another consumer" not in outcome.err


def test_two_consumers_count_each_message_once(redis, command, words, total_weight, dead_letters):
    add(redis, *[EDGE, EDGE, EDGE, {"x": 1}] * 50)
    line = [sys.executable, "-m", "eigenstream", *words, "--batch-size", "5", "--report-every", "0"]
    with subprocess.Popen(line, stdout=subprocess.PIPE) as other:
        try:
            other.stdout.readline()
            assert command(*words, "--batch-size", 7, "--until-caught-up").code == 0
            assert total_weight() == 150
            add(redis, EDGE)
            wait_until(lambda: total_weight() == 151)
        finally:
            other.terminate()
        assert json.loads(other.communicate()[0].splitlines()[-1])["graph"]
    assert (other.returncode, len(dead_letters())) == (0, 50)


def test_a_source_that_cannot_work_is_named_without_its_password(redis, consume):
    redis.client.set("text", 1)
    assert "not a stream" in consume("--stream", "text").err
    assert "no stream 'edges' yet" in consume().err
    for ending in "", "/?nonsense=1", "x":
        outcome = consume("--source-url", redis.url.replace("//", "//ann:hunter2@") + ending)
        assert json.loads(outcome.err)["code"] == "invalid_source"
        assert "hunter2" not in outcome.err


def test_bad_messages_do_not_move_the_clock_of_a_window(redis, server, graph_id, consume):
    for entry in EDGE | {"time": 1000}, {"x": 1}, EDGE | {"time": 2e12}:
        add(redis, entry)
        assert consume("--window", 100).code == 0
    assert "other settings: window" in consume("--window", "1d").err
    info = server.http.get(f"/graphs/{graph_id}").json()
    assert (info["edge_count"], info["time"], info["offsets"]["edges#count"]) == (1, 1000, 3)


@pytest.mark.parametrize("bad", [{"x": 1}, EDGE | {"time": 2e12}], ids=["here", "by the server"])
def test_a_run_of_bad_messages_is_loud_and_shares_a_version(
    redis, server, graph_id, consume, monkeypatch, bad
):
    monkeypatch.setattr(consumer, "REFRESH_SECONDS", 600)
    monkeypatch.setattr(consumer.Consumer, "_next_limit", lambda *_: 1)  # as when they trickle in
    add(redis, *[bad] * 70)
    outcome = consume("--window", 100)
    assert "messages were all set aside" in outcome.err
    info = server.http.get(f"/graphs/{graph_id}").json()
    assert outcome.records[-1]["dead_letters"] == info["offsets"]["edges#count"] == 70
    assert outcome.records[-1]["batches"] == info["version"] == 1


def test_a_stop_sends_the_offsets_that_were_held(redis, server, graph_id, consume, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "tick", interrupt)
    add(redis, {"x": 1})
    assert consume().code == 130
    assert server.http.get(f"/graphs/{graph_id}").json()["offsets"]["edges#count"] == 1


@pytest.mark.parametrize("in_stream", [False, True])
def test_a_letter_cannot_drive_a_terminal(redis, consume, tmp_path, in_stream):
    entry = {"source": "é\u009b\u202e\x7f\U000e0001", "\u202e": "1"}
    add(redis, entry)
    assert consume("--dead-letter-stream" if in_stream else "--dead-letters=dead").code == 0
    if in_stream:
        ((_, fields),) = redis.client.xrange("{edges}:dead-letters")
        text, message = b"".join(fields.values()).decode(), fields[b"message"]
    else:
        text = (tmp_path / "dead").read_text("utf-8").removesuffix("\n")
        message = json.loads(text)["message"]
    assert text.isprintable()
    assert "é" in text
    assert json.loads(message) == entry


def test_a_stream_that_was_made_anew_is_noticed_once(redis, consume, total_weight):
    last = add(redis, *[EDGE] * 5)[-1]
    assert consume().err == ""
    redis.client.delete("edges")
    redis.client.xadd("edges", EDGE, id=f"{int(last.split('-')[0]) + 1}-0")
    add(redis, *[EDGE] * 7)
    assert "made anew" in consume().err
    add(redis, EDGE)
    assert (consume().err, total_weight()) == ("", 14)


def test_metrics_follow_the_consumer(redis, graph_id, consume, around_posts):
    port, seen = free_port(), []

    def scraping(post):
        text = httpx.get(f"http://127.0.0.1:{port}/metrics", trust_env=False).text
        samples = [one for kind in text_string_to_metric_families(text) for one in kind.samples]
        assert all(sample.labels == {"graph": graph_id} for sample in samples)
        seen.append({sample.name: sample.value for sample in samples})
        return post()

    add(redis, EDGE, {"x": 1}, EDGE, EDGE, EDGE)
    around_posts(scraping)
    assert consume("--metrics-port", port, "--batch-size", 3).code == 0
    names = [f"eigenstream_consumer_{n}" for n in ("lag", "messages_total", "dead_letters_total")]
    assert seen == [dict(zip(names, row, strict=True)) for row in [(5, 0, 0), (2, 3, 1)]]
    assert "another --metrics-port" in consume("--metrics-port", f"127.0.0.1:{redis.port}").err
