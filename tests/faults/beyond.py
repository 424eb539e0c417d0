"""Kill Dask's workers and scheduler, the blob store and the server during solves, then audit.

A long run:  python -m tests.faults.beyond --kills 40
"""

import argparse
import itertools
import os
import random
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np

from eigenstream import Client
from eigenstream.errors import UnavailableError
from tests.support.processes import HOST, S3, S3_ENVIRONMENT, Process, blobs_in, dask
from tests.support.redis_server import RedisServer, free_port, wait_until

NODES, EDGES_A_BATCH = 1200, 2500
# A server that takes a small graph for a large one.
SERVE = """
from eigenstream import cli, memory
from eigenstream.spectral.solve import complete
from eigenstream.storage import blobs, orphans
memory.MIN_SPILLED_BYTES = blobs.MIN_BLOB_BYTES = 30_000
complete.FIRST_POLISHED, orphans.INTERVAL, blobs.RENEWAL_SECONDS = 0, 0.5, 0.2
cli.main()
"""


def run_campaign(folder, kills, seed=0):
    """Counts of what happened. Raises AssertionError if anything was lost, doubled or left."""
    rng, tally, weights = random.Random(seed), Counter(), np.zeros((NODES, NODES))
    with ExitStack() as stack:
        redis = stack.enter_context(RedisServer(folder / "redis"))
        store = stack.enter_context(S3(folder / "weed"))
        port, at = free_port(), free_port()
        scheduler = stack.enter_context(dask(folder, "scheduler", "--port", at, port=at))
        joining = f"tcp://{HOST}:{at}", "--no-nanny", "--nthreads", 1
        workers = [stack.enter_context(dask(folder, "worker", *joining)) for _ in range(2)]
        flags = {"port": port, "redis-url": redis.url, "redis-timeout": 1, "blob-url": store.url}
        flags |= {"spill-dir": folder / "spill", "dask-scheduler": joining[0], "dask-min-nodes": 1}
        command = [sys.executable, "-c", SERVE, "serve", *(f"--{a}={b}" for a, b in flags.items())]
        server = stack.enter_context(Process(folder / "server.log", command, port))
        client = stack.enter_context(Client(f"http://{HOST}:{port}", retries=0))
        pool = stack.enter_context(ThreadPoolExecutor(1))

        def insist(call, *args, **options):
            for _ in range(600):
                try:
                    return call("g", *args, **options)
                except UnavailableError as error:
                    tally[f"refusals: {error.code}"] += 1
                    time.sleep(0.5)
            raise AssertionError(server.log.read_text()[-3000:])

        def is_solving():
            with suppress(UnavailableError):
                return client.info("g").progress

        insist(client.create, k=4, directed=True)
        victims = {"a worker": workers[:1], "the blob store": [store], "the server": [server]}
        # Workers end with their scheduler.
        victims["the scheduler"] = [scheduler, *workers]
        for number, name in zip(range(kills), itertools.cycle(victims)):
            # Removing some nodes keeps each batch so large a share that it is solved.
            gone = [node for node in range(NODES) if rng.random() < 0.3]
            edges = np.random.default_rng([seed, number]).integers(NODES, size=(EDGES_A_BATCH, 2))
            batch = {"remove_nodes": gone, "increment_edges": edges}
            writing = pool.submit(insist, client.update, **batch, idempotency_key=str(number))
            wait_until(lambda writing=writing: writing.done() or is_solving(), timeout=120)
            time.sleep(rng.uniform(0, 0.5))
            tally[f"kills of {name}"] += 1
            tally["kills during a write"] += not writing.done()
            for victim in victims[name]:
                victim.kill()
            for victim in victims[name]:
                victim.start()
            assert writing.result().version == number + 1
            weights[gone], weights[:, gone] = 0, 0
            np.add.at(weights, tuple(edges.T), 1)
            _audit(
                insist(client.list_edges),
                insist(client.embedding),
                insist(client.embedding, side="target"),
                weights,
            )
        server.kill(), server.start()
        _audit(
            insist(client.list_edges),
            insist(client.embedding),
            insist(client.embedding, side="target"),
            weights,
        )
        wait_until(lambda: len(blobs_in(store.url)[0]) == 1, timeout=60)
        assert not list((folder / "spill").iterdir())
        log = server.log.read_text()
        tally["jobs begun again"], tally["jobs done locally"] = (
            log.count("starts again"),
            log.count("Solving here"),
        )
    return tally


def _audit(edges, sources, targets, weights):
    stored = np.zeros_like(weights)
    stored[np.array(edges.sources, int), np.array(edges.targets, int)] = edges.weights
    np.testing.assert_array_equal(stored, weights)
    among = weights[np.ix_(np.array(sources.nodes, int), np.array(targets.nodes, int))]
    errors = among @ targets.vectors - sources.vectors * sources.eigenvalues
    assert (np.linalg.norm(errors, axis=0) <= 0.05 * 2**0.5 * sources.eigenvalues).all()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    os.environ.update(S3_ENVIRONMENT)
    with tempfile.TemporaryDirectory() as temporary:
        for name, count in run_campaign(Path(temporary), arguments.kills, arguments.seed).items():
            print(f"{count:8,} {name}")
