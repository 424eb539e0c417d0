"""Kill servers and Redis at random while two replicas are written to and read, then audit.

A long run:  python -m tests.faults.campaign --kills 120
"""

import argparse
import asyncio
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from eigenstream.storage.scripts import Keys
from tests.faults.clients import GRAPH, Clients
from tests.support.redis_fixtures import runtime
from tests.support.redis_server import RedisServer, free_port, wait_until
from tests.support.server import Server

# Which replicas die, by index, and whether Redis does.
VICTIMS = [((0,), False), ((), True), ((1,), True), ((0, 1), True), ((1,), False), ((0,), True)]


def run_campaign(folder, kills, seed=0):
    """Counts of what happened. Raises AssertionError if anything was lost, doubled or torn."""
    rng, tally = random.Random(seed), Counter()
    with ExitStack() as stack:
        # So small a limit keeps Redis rewriting its own log, so that kills land there too.
        redis = stack.enter_context(RedisServer(folder / "redis", auto_aof_rewrite_min_size="1mb"))
        settings = {"redis_url": redis.url, "checkpoint_after": 0, "redis_timeout": 1}
        servers = [Server(folder / name, port=free_port(), **settings) for name in ("one", "other")]
        for server in servers:
            stack.callback(server.close)
        pool = stack.enter_context(ThreadPoolExecutor(16))
        list(pool.map(Server.start, servers))

        clients = Clients([server.url for server in servers], seed)
        stack.callback(clients.abandon.set)
        running = [pool.submit(work) for work in clients.workers()]
        for number in range(kills):
            _await_progress(clients, running, rng.randint(5, 40))
            if number % 2:
                _await_checkpoint(redis)
            tally["kills during a checkpoint"] += redis.client.exists(Keys.of(GRAPH).staging)
            replicas, with_redis = VICTIMS[number % len(VICTIMS)]
            victims = [servers[index] for index in replicas] + [redis] * with_redis
            for victim in rng.sample(victims, len(victims)):
                victim.process.kill()
            for victim in victims:
                victim.process.wait()
            list(pool.map(lambda victim: victim.start(), victims))
            tally.update({"kills": 1, "of servers": len(replicas), "of Redis": with_redis})
        _await_progress(clients, running, 5)
        clients.finish.set()
        for work in running:
            work.result(timeout=120)

        _compare_replicas(servers)
        tally += asyncio.run(_audit(folder, redis.url, clients.record))
        assert not any("Traceback" in server.log for server in servers)
    return tally + clients.tally


def _await_progress(clients, running, batches):
    goal = len(clients.record.acknowledged) + batches

    def reached():
        for work in running:
            if work.done():
                work.result()
        return len(clients.record.acknowledged) >= goal

    wait_until(reached, timeout=120)


def _await_checkpoint(redis, patience=1.0):
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline and not redis.client.exists(Keys.of(GRAPH).staging):
        time.sleep(0.001)


def _compare_replicas(servers):
    for route in ("clusters?n_clusters=3&limit=100000", "embedding?limit=100000"):
        one, other = (s.http.get(f"/graphs/{GRAPH}/{route}").raise_for_status() for s in servers)
        assert one.json() == other.json()


async def _audit(folder, url, record):
    """Compare the record with what a third, new process finds in Redis."""

    def look(state):
        tracked = state.view
        names, matrix = tracked.graph.nodes.names, tracked.graph.matrix()
        spectrum = tracked.spectrum("adjacency")
        vectors = spectrum.rows(slice(None))
        errors = np.linalg.norm(matrix @ vectors - vectors * spectrum.values, axis=0)
        assert np.all(errors <= 0.05 * np.maximum(abs(spectrum.values), 0.01 * spectrum.values[0]))
        pairs = matrix.todok().items()
        return tracked.version, {frozenset((names[i], names[j])): w for (i, j), w in pairs}

    async with runtime(folder, url) as rt:
        return record.audit(*await rt.read(GRAPH, look))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=120)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        for name, count in run_campaign(Path(temporary), arguments.kills, arguments.seed).items():
            print(f"{count:8,} {name}")
