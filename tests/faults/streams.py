"""The streams of a fault campaign, their consumers, and what the graphs must then hold.

`totals` adds up a Redis stream, which two consumers read, and a Kafka topic. `recent` has a window
on the same stream. Expiry would wipe out a miscount there, so it is audited after every kill.
"""

import asyncio
import functools
import json
import random
from collections import Counter

import redis
from confluent_kafka import Producer

from eigenstream.runtime.archives.graphs import from_archive
from eigenstream.storage.snapshot import read_snapshot
from tests.support.redis_fixtures import in_chunks

STREAM, TOPIC, DEAD = "edges", "payments", "dead"
TOTALS, RECENT = "totals", "recent"
# Message n has the time n. The backlog at the start is longer, so that edges expire at once.
WINDOW = 2000
# One message in so many is not JSON, and another has a weight that only the server refuses.
BAD_EVERY = 200
BURST, PAUSE = 10, 0.15


@functools.lru_cache(2 * WINDOW)
def edge_of(number):
    """None for a bad message. Ids drift, so that nodes leave the window too."""
    if number % (BAD_EVERY // 2) == 7:
        return None
    rng, first = random.Random(number), number // 100
    source, target = rng.sample(range(first, first + 30), 2)
    return {"source": source, "target": target, "weight": rng.randint(1, 9), "time": number}


def message_of(number):
    if (edge := edge_of(number)) is None:
        return "{" if number % BAD_EVERY == 7 else '{"source": 0, "target": 1, "weight": 1e300}'
    return json.dumps(edge if number % 10 else {"increment_edges": [edge]})


def weights_of(numbers):
    weights = Counter()
    for edge in filter(None, map(edge_of, numbers)):
        weights[frozenset((str(edge["source"]), str(edge["target"])))] += edge["weight"]
    return weights


def stored_weights(graph):
    names, entries = graph.nodes.names, graph.matrix().todok().items()
    return {frozenset((names[i], names[j])): weight for (i, j), weight in entries}


class Streams:
    def __init__(self, folder, launcher, source, urls):
        self._folder, self._redis = folder, source.client
        self._producer = Producer(
            {"test.mock.num.brokers": 1, "enable.idempotence": True, "log_level": 0}
        )
        (broker,) = self._producer.list_topics(timeout=30).brokers.values()
        self.sent = 0
        self._send(WINDOW + 100)

        def consumer(name, url, graph, *words):
            shared = ["--url", url, "--graph", graph, "--duplicates", "sum", "--batch-size", 500]
            return launcher.command(folder / f"{name}.log", ["consume", *words, *shared])

        stream = ["redis", "--source-url", source.url, "--stream", STREAM]
        topic = ["kafka", "--brokers", f"{broker.host}:{broker.port}", "--topic", TOPIC]
        self.consumers = [
            consumer("first", urls[0], TOTALS, *stream, "--dead-letter-stream", DEAD),
            consumer("second", urls[1], TOTALS, *stream, "--dead-letter-stream", DEAD),
            consumer("kafka", urls[1], TOTALS, *topic, "--dead-letters", folder / TOPIC),
            consumer("window", urls[0], RECENT, *stream, "--dead-letters", folder / RECENT),
        ]

    def feed(self, stop):
        while not stop.wait(PAUSE):
            try:
                self._send(BURST)
            except (redis.ConnectionError, redis.TimeoutError):
                continue
        assert self._producer.flush(30) == 0

    def _send(self, count):
        """The ids are given, so Redis refuses an entry that it took before it was killed."""
        numbers = range(self.sent + 1, self.sent + count + 1)
        with self._redis.pipeline() as entries:
            for number in numbers:
                entries.xadd(STREAM, {"batch": message_of(number)}, id=f"{number}-0")
            entries.execute(raise_on_error=False)
        if self._redis.xlen(STREAM) == numbers[-1]:
            for number in numbers:
                self._producer.produce(TOPIC, message_of(number), partition=number % 2)
            self.sent = numbers[-1]

    def positions(self, http):
        """How many messages have been taken from the stream, the topic, and into the window."""
        totals, recent = (
            http.get(f"/graphs/{graph}").raise_for_status().json()["offsets"]
            for graph in (TOTALS, RECENT)
        )
        topic = sum(totals.get(f"{TOPIC}/{partition}", 0) for partition in (0, 1))
        return totals.get(f"{STREAM}#count", 0), topic, recent.get(f"{STREAM}#count", 0)

    def audit_window(self, http):
        """The graph holds exactly the messages before its offset that are still in the window."""
        graph, offsets = _snapshot(http, RECENT)
        last = int(offsets[STREAM].partition("-")[0])
        clock = last if edge_of(last) else last - 1
        expected = weights_of(range(max(1, clock - WINDOW + 1), last + 1))
        assert stored_weights(graph) == expected, "the window lost, doubled or kept an increment"
        assert graph.node_count == len(set().union(*expected)), "a node outlived its edges"

    def audit(self, http):
        """Once the consumers have caught up."""
        self.audit_window(http)
        stream, topic = range(1, self._redis.xlen(STREAM) + 1), range(1, self.sent + 1)
        stored = stored_weights(_snapshot(http, TOTALS)[0])
        assert stored == weights_of(stream) + weights_of(topic), "an increment was lost or doubled"

        bad = sorted(f"{number}-0" for number in stream if not edge_of(number))
        in_redis = [fields[b"offset"].decode() for _, fields in self._redis.xrange(DEAD)]
        assert sorted(in_redis) == sorted(self._letters(RECENT)) == bad, "dead letters differ"
        bad_in_topic = [(number - 1) // 2 for number in topic if not edge_of(number)]
        assert sorted(self._letters(TOPIC)) == bad_in_topic, "Kafka's dead letters differ"
        return Counter(
            {
                "messages consumed": 2 * len(stream) + len(topic),
                "messages set aside, once each": 2 * len(bad) + len(bad_in_topic),
            }
        )

    def is_drained(self, http):
        length = self._redis.xlen(STREAM)
        return self.positions(http) == (length, self.sent, length)

    def _letters(self, name):
        lines = (self._folder / name).read_text().splitlines()
        return [json.loads(line)["offset"] for line in lines]


def _snapshot(http, graph):
    """A graph and its offsets, of one version."""

    async def admit(_):
        pass

    content = http.get(f"/graphs/{graph}/snapshot").raise_for_status().content
    archive = asyncio.run(read_snapshot(in_chunks(content), admit))
    return from_archive(archive)[0].graph, archive.manifest.meta["offsets"]
