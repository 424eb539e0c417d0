"""Kill servers, consumers and Redis at random while two replicas are in use, then audit.

A long run:  python -m tests.faults.campaign --kills 300
Several, with different --seed, can run side by side.
"""

import argparse
import asyncio
import itertools
import operator
import random
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import httpx
import numpy as np

from eigenstream.storage.scripts import Keys
from tests.faults.clients import GRAPH, Clients
from tests.faults.launcher import Launcher
from tests.faults.people import ERASED, PEOPLE
from tests.faults.streams import RECENT, TOTALS, WINDOW, Streams, stored_weights
from tests.support.erasure import files_with
from tests.support.redis_fixtures import runtime
from tests.support.redis_server import RedisServer, free_port, wait_until
from tests.support.server import START_SECONDS

# What dies at once: the replicas by index, whether Redis does, and how many of the consumers.
VICTIMS = [
    ((0,), False, 1),
    ((), True, 0),
    ((1,), True, 2),
    ((0, 1), True, 4),
    ((), False, 3),
    ((1,), False, 0),
    ((0,), True, 1),
    ((), False, 4),
]
GRAPHS = GRAPH, TOTALS, RECENT, PEOPLE
POLL_SECONDS = 0.04


def run_campaign(folder, kills, seed=0):
    """Counts of what happened. Raises AssertionError if anything was lost, doubled or torn."""
    rng, tally = random.Random(seed), Counter()
    cut_short = set()  # checkpoints whose keys a kill has left behind
    with ExitStack() as stack:
        launcher = stack.enter_context(Launcher())
        # So small a limit keeps Redis rewriting its own log, so that kills land there too.
        redis = stack.enter_context(RedisServer(folder / "redis", auto_aof_rewrite_min_size="1mb"))
        servers, replicas = _start_replicas(stack, launcher, folder, redis)
        urls = [str(replica.base_url) for replica in replicas]
        replicas[0].put(f"/graphs/{TOTALS}", json={"k": 2}).raise_for_status()
        replicas[0].put(f"/graphs/{RECENT}", json={"k": 2, "window": WINDOW}).raise_for_status()
        clients, streams = Clients(urls, redis, seed), Streams(folder, launcher, redis, urls)
        for consumer in streams.consumers:
            consumer.start()

        pool = stack.enter_context(ThreadPoolExecutor(16))
        stack.callback(clients.finish.set)
        stack.callback(clients.abandon.set)
        running = [pool.submit(work) for work in clients.workers()]
        running.append(pool.submit(streams.feed, clients.finish))

        def await_condition(condition):
            def reached():
                for work in running:
                    if work.done():
                        work.result()
                for command in *servers, *streams.consumers:
                    assert command.process.poll() is None, command.log[-2000:]
                return _unless_away(condition) or time.sleep(POLL_SECONDS)

            return wait_until(reached, timeout=120)

        def await_progress():
            """Until writers and all consumers are at work again, so that a kill meets them so."""
            goal = len(clients.record.acknowledged) + rng.randint(2, 6)
            before = await_condition(lambda: streams.positions(replicas[0]))
            if before[-1]:
                await_condition(lambda: streams.audit_window(rng.choice(replicas)) or True)
                tally["windows audited"] += 1
            await_condition(lambda: len(clients.record.acknowledged) >= goal)
            await_condition(lambda: all(map(operator.gt, streams.positions(replicas[1]), before)))

        for number, (indices, with_redis, count) in zip(range(kills), itertools.cycle(VICTIMS)):
            await_progress()
            is_at_an_erasure = clients.people.is_waiting.is_set() and rng.random() < 0.6
            if is_at_an_erasure:
                clients.people.is_wanted.set()
            time.sleep(rng.uniform(0, 0.1 if is_at_an_erasure else 0.05))
            if not is_at_an_erasure and rng.random() < 0.7:
                _await_checkpoint(redis, cut_short)
            staged = _staged_checkpoints(redis) - cut_short
            tally["kills during a checkpoint"] += bool(staged)
            tally["kills during an erasure"] += clients.people.is_erasing.is_set()
            victims = [redis] * with_redis + [servers[index] for index in indices]
            victims += rng.sample(streams.consumers, count)
            for victim in rng.sample(victims, len(victims)):
                victim.process.kill()
            for victim in victims:
                victim.process.wait()
            for victim in victims:
                victim.start()
            cut_short = _staged_checkpoints(redis)
            tally.update({"kills": 1, "of servers": len(indices), "of Redis": with_redis})
            tally["of consumers"] += count
            if number % 25 == 24:
                print(f"{number + 1} kills", flush=True)
        await_progress()
        clients.finish.set()
        for work in running:
            work.result(timeout=120)

        await_condition(lambda: streams.is_drained(replicas[0]))
        _compare_replicas(replicas)
        tally += streams.audit(replicas[1])
        tally += clients.people.audit(replicas[0])
        _audit_files(folder, redis)
        tally += asyncio.run(_audit(folder, redis.url, clients.record))
        assert not any("Traceback" in one.log for one in (*servers, *streams.consumers))
    return tally + clients.tally


def _start_replicas(stack, launcher, folder, redis):
    """The processes, and an HTTP client of each."""
    settings = {"redis_url": redis.url, "checkpoint_after": 0, "redis_timeout": 1}
    servers, replicas = [], []
    for name in "one", "other":
        own = {"port": free_port(), "data_dir": folder / name}
        servers.append(launcher.command(folder / f"{name}.log", ["serve"], **own, **settings))
        servers[-1].start()
        url = f"http://127.0.0.1:{own['port']}"
        replicas.append(
            stack.enter_context(httpx.Client(base_url=url, timeout=120, trust_env=False))
        )
    wait_until(
        lambda: _unless_away(lambda: all(one.get("/readyz").is_success for one in replicas)),
        START_SECONDS,
    )
    return servers, replicas


def _unless_away(ask):
    """None while a replica or its Redis is still coming back."""
    try:
        return ask()
    except httpx.TransportError:
        return None
    except httpx.HTTPStatusError as error:
        if error.response.json()["code"] != "unavailable":
            raise AssertionError(error.response.text) from None
        return None


def _staged_checkpoints(redis):
    return {redis.client.hget(Keys.of(graph).staging, "owner") for graph in GRAPHS} - {None}


def _await_checkpoint(redis, cut_short, patience=0.4):
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline and _staged_checkpoints(redis) <= cut_short:
        time.sleep(0.002)


def _compare_replicas(replicas):
    paths = [f"{GRAPH}/clusters?n_clusters=3&", *(f"{graph}/embedding?" for graph in GRAPHS)]
    for path in paths:
        one, other = (r.get(f"/graphs/{path}limit=100000").raise_for_status() for r in replicas)
        assert one.json() == other.json()


def _audit_files(folder, redis):
    """No log has an erased id, nor has Redis's file once its operator has had it rewritten."""

    def is_idle():
        return not redis.client.info("persistence")["aof_rewrite_in_progress"]

    redis.client.config_set("auto-aof-rewrite-percentage", 0, "rdbcompression", "no")
    wait_until(is_idle)
    redis.client.bgrewriteaof()
    wait_until(is_idle)
    found = files_with(ERASED.encode(), folder)
    # A rewrite that was killed leaves its file, which only the embedded server removes.
    assert all(path.name.startswith("temp-rewriteaof") for path in found), found


async def _audit(folder, url, record):
    """Compare the record with what a third, new process finds in Redis."""

    def look(state):
        tracked = state.view
        matrix = tracked.graph.matrix()
        spectrum = tracked.spectrum("adjacency")
        vectors = spectrum.rows(slice(None))
        errors = np.linalg.norm(matrix @ vectors - vectors * spectrum.values, axis=0)
        assert np.all(errors <= 0.05 * np.maximum(abs(spectrum.values), 0.01 * spectrum.values[0]))
        graph, slots = tracked.graph, tracked.graph.nodes.live_slots()
        values = zip(graph.nodes.ids(slots), graph.attributes.values("batch", slots), strict=True)
        return tracked.version, stored_weights(graph), {node: one for node, one in values if one}

    async with runtime(folder, url) as rt:
        version, weights, values = await rt.read(GRAPH, look)
    return record.audit(version, weights) + record.audit_attributes(values, weights)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as temporary:
        for name, count in run_campaign(Path(temporary), arguments.kills, arguments.seed).items():
            print(f"{count:8,} {name}")
    print(f"{time.monotonic() - started:8,.0f} seconds")
