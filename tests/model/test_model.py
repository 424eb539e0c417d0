"""Operations in a random order leave two replicas, a `Tracker` and a plain model in agreement.

MODEL_SEEDS=50 runs that many seeds. Even ones are directed. With MODEL_WORKERS=2, the servers solve
on a Dask cluster of that many.
"""

import os
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import networkx as nx
import pytest

from benchmarks.speed.cluster import local_cluster
from eigenstream import Client, Tracker
from eigenstream.errors import UnavailableError
from tests.model import checks, operations
from tests.model.world import Model, World
from tests.support.one_graph import OneGraph
from tests.support.redis_server import RedisServer
from tests.support.server import Server

SEEDS = range(int(os.environ.get("MODEL_SEEDS", "2")))
WORKERS = int(os.environ.get("MODEL_WORKERS", "0"))
READERS_PAUSE = 0.05
SETTINGS = {"k": 6, "tolerance": 0.05, "operators": checks.OPERATORS, "alerts": True}
# A server that spills vectors and writes blobs for a graph as small as the model's.
AS_IF_LARGE = {"memory.MIN_SPILLED_BYTES": 2000, "storage.blobs.MIN_BLOB_BYTES": 2000}


@pytest.fixture(scope="module")
def deployment(tmp_path_factory):
    """The shared server must not be restarted."""
    folder = tmp_path_factory.mktemp("model")
    with RedisServer(folder / "redis") as redis, ExitStack() as running:
        shared = {"redis_url": redis.url, "blob_url": (folder / "blobs").as_uri()}
        if WORKERS:
            cluster = running.enter_context(local_cluster(WORKERS, processes=False))
            shared |= {"dask_scheduler": cluster.scheduler.address, "dask_min_nodes": 100}
        servers = [
            Server(folder / "one", patches=AS_IF_LARGE, spill_dir=folder / "spill", **shared),
            Server(folder / "other", **shared),
        ]
        with ThreadPoolExecutor() as pool:
            list(pool.map(running.enter_context, servers))
        yield redis, servers


@pytest.mark.parametrize("seed", SEEDS)
def test_two_replicas_a_tracker_and_the_model_agree(seed, deployment, graph_id, tmp_path):
    chance = random.Random(seed)
    settings = SETTINGS | {"directed": seed % 2 == 0} | chance.choice(operations.LIFETIMES)
    settings["small_groups"] = seed % 4 in (0, 3)
    deck = [operation for operation, times in operations.DECK.items() for _ in range(times)]
    deck.append(operations.OUTAGES[seed % len(operations.OUTAGES)])
    chance.shuffle(deck)
    redis, (one, other) = deployment
    with (
        Client(one.url) as client,
        Client(other.url) as second,
        ExitStack() as stack,
    ):
        # One each: a shared pool may close a connection that another thread has just been given,
        # which only a retry makes up for.
        impatient = {
            check: OneGraph(stack.enter_context(Client(one.url, retries=0)), graph_id)
            for check in checks.CONCURRENT_READS
        }
        client.create(graph_id, **settings)
        holders = OneGraph(client, graph_id), OneGraph(second, graph_id), Tracker(**settings)
        world = World(chance, tmp_path, redis, [one, other], *holders, Model(settings))
        for operation in operations.OPENING:
            operation(world)
        for operation in deck:
            print(f"{operation.__name__} at version {world.model.version}")  # shown on a failure
            with readers(world, impatient, operation in operations.OUTAGES):
                operation(world)
            for check, share in checks.CHECKS.items():
                if chance.random() < share:
                    check(world)
        for check in checks.FINAL_CHECKS:
            check(world)
        client.delete(graph_id)


def test_clusters_follow_a_change_of_k(deployment, graph_id):
    """Four vectors cannot tell twelve groups apart, and the labels from them must not be kept."""
    graph = nx.planted_partition_graph(12, 25, 0.6, 0.005, seed=0)
    with Client(deployment[1][0].url) as client:
        client.create(graph_id, k=4)
        for holder in (OneGraph(client, graph_id), Tracker(k=4)):
            holder.update(add_edges=graph)
            assert holder.clusters().n_clusters <= 4
            holder.configure(k=32)
            found = holder.clusters(nodes=list(graph))
            groups = [set(map(int, (found.labels == one).nonzero()[0])) for one in range(12)]
            assert sorted(groups, key=min) == graph.graph["partition"]


@contextmanager
def readers(world, graphs, may_be_away):
    """Reads beside an operation. Each answer must be wholly of one state that it passes through."""
    is_done = threading.Event()

    def keep_reading(ask, graph):
        answers = {}
        while True:
            try:
                answer = ask(graph)
                answers[answer.version, answer.residual] = answer
            except UnavailableError:
                if not may_be_away:
                    raise
            if is_done.wait(READERS_PAUSE):
                return answers.values()

    world.states = []
    world.note_state()
    with ThreadPoolExecutor() as pool:
        reads = checks.CONCURRENT_READS.items()
        reading = {check: pool.submit(keep_reading, ask, graphs[check]) for check, ask in reads}
        try:
            yield
        finally:
            is_done.set()
    world.note_state()
    for check, answers in reading.items():
        for answer in answers.result():
            check_some_state(check, answer, world.states)


def check_some_state(check, answer, states):
    """Settings and restores change a graph without a new version, so several may have this one."""
    *others, last = (state for state in states if state.version == answer.version)
    for state in others:
        try:
            check(answer, state)
        except AssertionError:
            continue
        return
    check(answer, last)
