"""How the files beside this one were written. They must never be written again: they stand for
the data that users already have. A later format gets a folder of its own.

    python -m tests.runtime.format_1.record
"""

import asyncio
import base64
import gzip
import json
import tempfile
from pathlib import Path

from eigenstream.graph.parse import parse_batch
from eigenstream.runtime.results import Idempotency
from eigenstream.spectral.settings import GraphSettings
from tests.support.redis_fixtures import in_chunks, labels, runtime, snapshot_of
from tests.support.redis_server import RedisServer

FOLDER = Path(__file__).parent
SETTINGS = GraphSettings(k=3, operators=("adjacency", "normalized_laplacian", "laplacian"))
KEY = Idempotency("last", "digest")

CLIQUES = [["a", "b", "c", "d", "é"], ["7", "007", "x", "y"]]
BEFORE_CHECKPOINT = [
    {"add_edges": [[a, b] for nodes in CLIQUES for a in nodes for b in nodes if a < b]},
    {"add_edges": [["a", "gone"], ["a", "x", 0.25], ["b", "leaves"]], "add_nodes": ["alone"]},
    {"remove_nodes": ["gone"]},
]
AFTER_CHECKPOINT = [
    {"add_edges": [["y", "y", 0.5]], "increment_edges": [["c", "d", 2], [7, "x", 1]]},
    {"remove_edges": [["a", "b"]], "remove_nodes": ["leaves"], "add_nodes": ["late"]},
]


def commands_that_rebuild(client):
    """Plain commands, since the output of DUMP does not move between Redis and Valkey."""
    for key in sorted(client.keys()):
        kind = client.type(key)
        if kind == b"hash":
            yield from ([b"HSET", key, *item] for item in client.hgetall(key).items())
        elif kind == b"list":
            yield [b"RPUSH", key, *client.lrange(key, 0, -1)]
        else:
            for position, fields in client.xrange(key):
                yield [b"XADD", key, position, *(part for item in fields.items() for part in item)]


async def record(folder):
    with RedisServer(folder) as redis:
        async with runtime(folder, redis.url) as rt:
            await rt.create("draft", SETTINGS)
            for body in BEFORE_CHECKPOINT:
                await rt.update("draft", parse_batch(body))
            await rt.import_snapshot("g", in_chunks(await snapshot_of(rt, "draft")))
            await rt.delete("draft")
            await rt.configure("g", {"k": 4})
            await rt.update("g", parse_batch(AFTER_CHECKPOINT[0]))
            await rt.update("g", parse_batch(AFTER_CHECKPOINT[1]), idempotency=KEY)
            await labels(rt, 2)
            (FOLDER / "snapshot.gz").write_bytes(gzip.compress(await snapshot_of(rt), mtime=0))
            commands = list(commands_that_rebuild(redis.client))
    encoded = [[base64.b64encode(part).decode() for part in command] for command in commands]
    (FOLDER / "redis.json.gz").write_bytes(gzip.compress(json.dumps(encoded).encode(), mtime=0))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        asyncio.run(record(Path(temporary)))
