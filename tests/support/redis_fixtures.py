"""Fixtures for tests that talk to Redis, or to runtimes on it, inside one process."""

import asyncio
from collections import Counter
from contextlib import AsyncExitStack

import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.service import Runtime
from eigenstream.settings import Settings
from eigenstream.spectral.settings import GraphSettings
from tests.support.redis_server import RedisServer

SMALL = GraphSettings(k=4)
# Enough for the tracker to take local steps, and not to solve densely.
NODES = 700


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
def redis(tmp_path):
    with RedisServer(tmp_path / "redis") as server:
        yield server


@pytest.fixture
async def replica(redis, tmp_path):
    """Starts a runtime on the test's Redis. Its `events` count what its observer was told."""
    async with AsyncExitStack() as stack:

        async def start(**options):
            return await stack.enter_async_context(runtime(tmp_path, redis.url, **options))

        yield start


class Events(Observer):
    def __init__(self):
        self.counts = Counter()
        self.group_sizes = []

    def stepped(self, *, batches, **_):
        self.group_sizes.append(batches)

    def happened(self, event):
        self.counts[event] += 1


def runtime(folder, url=None, **options):
    events = Events()
    made = Runtime(Settings(**{"data_dir": folder, "redis_url": url} | options), events)
    made.events = events
    return made


def edges(*pairs):
    return parse_batch({"add_edges": [list(pair) for pair in pairs]})


def increment(a="a", b="b"):
    """A batch that shows in the graph how often it was applied."""
    return parse_batch({"increment_edges": [[a, b, 1]]})


def random_edges(seed, count, nodes=NODES):
    """Edges within and, less often, between three groups."""
    rng = np.random.default_rng(seed)
    pairs = rng.integers(nodes // 3, size=(count, 2)) * 3 + rng.integers(3, size=(count, 1))
    pairs[:, 1] += rng.random(count) < 0.1
    return edges(*pairs.tolist())


async def grow(rt, graph="g", steps=5):
    await rt.create(graph, SMALL)
    await rt.update(graph, random_edges(0, 4000))
    for seed in range(1, steps + 1):
        await rt.update(graph, random_edges(seed, 10))


async def numbers(rt, graph="g", operator="adjacency"):
    """Everything that a reader can see, in a form that compares exactly."""

    def read(state):
        spectrum = state.view.spectrum(operator)
        return {
            "state": state.state_id,
            "version": state.view.version,
            "names": list(state.view.graph.nodes.names),
            "values": spectrum.values.tolist(),
            "vectors": spectrum.rows(slice(None)).tolist(),
        }

    return await rt.read(graph, read, operator=operator)


async def weight(rt, a="a", b="b", graph="g"):
    def read(state):
        row, column = state.view.graph.nodes.slots([a, b])
        return state.view.graph.matrix()[row, column]

    return await rt.read(graph, read)


async def labels(rt, n_clusters=3, graph="g"):
    return await rt.read_clusters(graph, n_clusters, lambda _, found: found.labels.tolist())


async def snapshot_of(rt, graph="g"):
    snapshot = await rt.export_snapshot(graph)
    data = b"".join(snapshot.chunks)
    assert len(data) == snapshot.size
    return data


async def in_chunks(data, size=1000):
    for start in range(0, len(data), size):
        yield data[start : start + size]


async def eventually(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.005)
