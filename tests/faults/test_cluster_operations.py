"""What operators do to a cluster. The tests share one, and each leaves it whole."""

import asyncio

import pytest

from eigenstream.errors import UnavailableError
from eigenstream.storage.catalog import INDEX
from tests.storage.deployments import (
    as_user,
    documented_access_list,
    until_it_works,
    use_everything,
)
from tests.support.redis_fixtures import (
    anyio_backend,  # noqa: F401
    eventually,
    increment,
    runtime,
    weight,
)
from tests.support.redis_server import (
    CLUSTER_SLOTS,
    RedisServer,
    cluster_is_up,
    free_port,
    redis_cluster,
    wait_until,
)

pytestmark = pytest.mark.anyio

# Their hash slots lie in the first, the second and the last third.
GRAPHS = ["b", "c", "a"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with redis_cluster(tmp_path_factory.mktemp("cluster")) as nodes:
        yield nodes


@pytest.fixture
def nodes(cluster):
    wait_until(lambda: all(map(cluster_is_up, cluster)))
    for node in cluster:
        node.client.flushall()
    return cluster


def command(node, *words):
    return node.client.execute_command("CLUSTER", *words)


@pytest.mark.parametrize(
    "rules",
    [
        "~* +@all -@dangerous",
        "~* +@read +@write +@scripting +@connection +time +cluster|slots",
        documented_access_list(),
    ],
    ids=["not dangerous", "by category", "documented"],
)
async def test_a_cluster_is_recognised_by_a_user_with_few_rights(nodes, tmp_path, rules):
    async with runtime(tmp_path, as_user(nodes, rules)) as rt:
        for graph in GRAPHS:
            await use_everything(rt, graph)


@pytest.mark.parametrize("name", ["cluster|slots", "command"])
async def test_a_forbidden_command_of_the_cluster_client_is_named(nodes, tmp_path, name):
    async with runtime(tmp_path, as_user(nodes, f"~* +@all -{name}")) as rt:
        with pytest.raises(UnavailableError) as caught:
            await rt.check_ready()
    assert f"Add +{name} " in caught.value.detail


async def test_one_node_that_refuses_writes_makes_the_server_unready(nodes, tmp_path):
    async with runtime(tmp_path, nodes[0].url) as rt:
        for node in nodes:
            node.client.config_set("min-replicas-to-write", 1)
            with pytest.raises(UnavailableError, match="min-replicas-to-write"):
                await rt.check_ready()
            node.client.config_set("min-replicas-to-write", 0)


async def test_a_slot_in_migration_is_waited_for_then_named_and_all_are_listed(nodes, tmp_path):
    source, target = nodes[:2]
    slot = command(source, "KEYSLOT", "b")
    async with (
        runtime(tmp_path, source.url, redis_timeout=1.5) as hasty,
        runtime(tmp_path, source.url, redis_timeout=60) as patient,
    ):
        for graph in GRAPHS:
            await patient.update(graph, increment())
        command(target, "SETSLOT", slot, "IMPORTING", command(source, "MYID"))
        command(source, "SETSLOT", slot, "MIGRATING", command(target, "MYID"))
        try:
            waiting = asyncio.create_task(patient.update("b", increment()))
            with pytest.raises(UnavailableError, match="slot is being migrated"):
                await hasty.update("b", increment())
            assert [info.graph for info in await hasty.graphs()] == sorted(GRAPHS)
            assert not waiting.done()
        finally:
            for node in (source, target):
                command(node, "SETSLOT", slot, "STABLE")
        assert (await waiting).version == 2


async def test_a_lost_node_stops_all_graphs_unless_full_coverage_is_off(nodes, tmp_path, caplog):
    lost = nodes[command(nodes[0], "KEYSLOT", INDEX) * 3 // CLUSTER_SLOTS]
    alive = [node for node in nodes if node is not lost]
    own, other = GRAPHS[nodes.index(lost)], GRAPHS[nodes.index(alive[0])]
    async with runtime(tmp_path, alive[0].url) as rt:
        assert "Set cluster-require-full-coverage no" in caplog.text
        for graph in GRAPHS:
            await rt.update(graph, increment())
        await rt.delete(other)
        for node in alive:
            node.client.config_set("cluster-node-timeout", 500)
        lost.kill()
        try:
            wait_until(lambda: not any(map(cluster_is_up, alive)))
            with pytest.raises(UnavailableError, match="cluster-require-full-coverage"):
                await rt.update(other, increment())

            for node in alive:
                node.client.config_set("cluster-require-full-coverage", "no")
            wait_until(lambda: all(map(cluster_is_up, alive)))
            assert (await rt.update(other, increment())).version == 1
            async with runtime(tmp_path, alive[1].url) as started_meanwhile:
                assert await weight(started_meanwhile, graph=other) == 1
            for request in (rt.check_ready(), rt.graphs(), rt.update(own, increment())):
                with pytest.raises(UnavailableError):
                    await request
        finally:
            lost.start()
        wait_until(lambda: all(map(cluster_is_up, nodes)))
        assert await until_it_works(lambda: weight(rt, graph=own)) == 1
        await eventually(lambda: lost.client.hexists(INDEX, other))


async def test_a_cluster_replaced_behind_its_seed_address_is_found_again(tmp_path):
    """The seed is a node with no slots, which, like a balancer, is not in the map of the slots."""

    def member(name):
        return RedisServer(tmp_path / name, cluster_enabled="yes", cluster_port=free_port())

    def put_behind(seed, node):
        command(seed, "RESET", "HARD")
        command(node, "ADDSLOTSRANGE", 0, CLUSTER_SLOTS - 1)
        command(seed, "MEET", "127.0.0.1", node.port, node.options["cluster_port"])
        wait_until(lambda: cluster_is_up(seed) and cluster_is_up(node))

    with member("seed") as seed, member("old") as old, member("new") as new:
        put_behind(seed, old)
        async with runtime(tmp_path, seed.url) as rt:
            await rt.update("g", increment())
            old.kill()
            put_behind(seed, new)
            await until_it_works(rt.check_ready)
            assert (await rt.update("g", increment())).version == 1
            assert new.client.exists("eigenstream:{g}:head")
