import asyncio

import pytest

from eigenstream.runtime.results import Idempotency
from tests.storage.deployments import until_it_works
from tests.support.redis_fixtures import (
    anyio_backend,  # noqa: F401
    grow,
    in_chunks,
    increment,
    labels,
    numbers,
    runtime,
    snapshot_of,
    weight,
)
from tests.support.redis_server import redis_cluster, standby_for, wait_until

pytestmark = pytest.mark.anyio

# Their hash slots lie in the first, the second and the last third.
GRAPHS = ["b", "c", "a"]


async def test_replicas_share_a_cluster_that_spreads_the_graphs(tmp_path, caplog):
    with redis_cluster(tmp_path) as nodes:
        async with runtime(tmp_path, nodes[0].url) as one, runtime(tmp_path, nodes[1].url) as other:
            assert ["cluster-require-full-coverage no" in m for m in caplog.messages] == [True] * 2

            async def write(rt, graph, name):
                for number in range(5):
                    await rt.update(
                        graph, increment(), idempotency=Idempotency(name + str(number), "")
                    )

            senders = [(one, "x"), (other, "y"), (other, "x")]
            await asyncio.gather(*(write(rt, g, name) for g in GRAPHS for rt, name in senders))
            assert [await weight(other, graph=graph) for graph in GRAPHS] == [10] * 3
            assert [info.graph for info in await one.graphs()] == sorted(GRAPHS)
            for node, graph in zip(nodes, GRAPHS, strict=True):
                assert node.client.keys("*head") == [f"eigenstream:{{{graph}}}:head".encode()]

            await grow(one)
            await other.import_snapshot("a", in_chunks(await snapshot_of(one)))
            assert await labels(one, graph="a") == await labels(other, graph="a")
            assert await numbers(one, "a") == await numbers(other, "a")

            for graph in [*GRAPHS, "g"]:
                await one.delete(graph)
            assert [node.client.keys() for node in nodes] == [[]] * 3


async def test_a_primary_that_hangs_is_left_for_its_standby(tmp_path):
    with redis_cluster(tmp_path) as nodes, standby_for(nodes[2], nodes) as standby:
        async with runtime(tmp_path, nodes[2].url, redis_timeout=1) as rt:
            await rt.update("a", increment())
            wait_until(lambda: standby.client.keys("*head"))
            for node in [*nodes, standby]:
                node.client.config_set("cluster-node-timeout", 1000)
            with nodes[2].stalled():
                await until_it_works(rt.check_ready)
                assert (await rt.update("a", increment())).version == 2
                assert await weight(rt, graph="a") == 2
