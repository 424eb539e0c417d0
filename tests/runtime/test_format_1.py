"""Data written in storage format 1, which every later release must open."""

import base64
import gzip
import json

import networkx as nx
import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from tests.runtime.format_1.record import AFTER_CHECKPOINT, CLIQUES, FOLDER, KEY
from tests.support.redis_fixtures import in_chunks, increment, labels, numbers

pytestmark = pytest.mark.anyio


def the_graph():
    graph = nx.union(*map(nx.complete_graph, CLIQUES))
    graph.add_weighted_edges_from([("a", "x", 0.25), ("y", "y", 0.5), ("c", "d", 3), ("7", "x", 2)])
    graph.remove_edge("a", "b")
    graph.add_nodes_from(["alone", "late"])
    return graph


async def check(rt):
    seen, graph = await numbers(rt), the_graph()
    assert (seen["version"], set(seen["names"]) - {None}) == (5, set(graph))
    slots = [seen["names"].index(node) for node in graph]
    matrix, vectors = nx.to_numpy_array(graph), np.array(seen["vectors"])[slots]
    leading = sorted(np.linalg.eigvalsh(matrix), key=abs, reverse=True)[:4]
    np.testing.assert_allclose(seen["values"], leading, atol=1e-9)
    np.testing.assert_allclose(matrix @ vectors, vectors * leading, atol=1e-9)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(4), atol=1e-9)
    assert np.array(await labels(rt, 2))[slots].tolist() == [0] * 5 + [1] * 4 + [-1] * 2
    assert (await rt.update("g", increment())).version == 6


async def test_its_keys_in_redis_open(replica, redis):
    for command in json.loads(gzip.decompress((FOLDER / "redis.json.gz").read_bytes())):
        name, *arguments = map(base64.b64decode, command)
        redis.client.execute_command(name.decode(), *arguments)
    rt = await replica()
    repeat = await rt.update("g", parse_batch(AFTER_CHECKPOINT[1]), idempotency=KEY)
    assert (repeat.version, repeat.replayed) == (5, True)
    assert [point.version for point in (await rt.history("g"))[1]] == [4, 5]
    await check(rt)


async def test_its_snapshot_opens(replica):
    rt = await replica()
    await rt.import_snapshot("g", in_chunks(gzip.decompress((FOLDER / "snapshot.gz").read_bytes())))
    await check(rt)
