"""Operators that the dashboard or a read-only key asked for."""

import asyncio

import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.runtime.write import loans
from eigenstream.spectral.footprint import Footprint
from tests.support.redis_fixtures import (
    NODES,
    SMALL,
    edges,
    grow,
    in_chunks,
    labels,
    numbers,
    random_edges,
    runtime,
    snapshot_of,
)

pytestmark = pytest.mark.anyio

HEAD = "eigenstream:{g}:head"
OWN, BOTH = ("adjacency",), ("adjacency", "normalized_laplacian")


@pytest.fixture(autouse=True)
def quick_rounds(monkeypatch):
    monkeypatch.setattr(loans, "INTERVAL", 0.005)


async def operators(rt, graph="g"):
    """Those that users are told of, and those that the engine tracks."""
    tracked = await rt.read(graph, lambda state: state.view.settings.operators)
    return (await rt.info(graph)).settings.operators, tracked


async def lapse(rt):
    async with asyncio.timeout(20):
        while await operators(rt) != (OWN, OWN):
            await asyncio.sleep(0.005)


async def test_a_loan_holds_on_all_replicas_until_its_lease_ends(replica, redis):
    writer, other = await replica(), await replica()
    await grow(writer)
    await labels(other.for_guests())
    await writer.update("g", random_edges(9, 10))
    seen = [await numbers(rt.for_guests(), operator=BOTH[1]) for rt in (writer, other)]
    assert seen[0] == seen[1]
    await asyncio.sleep(0.05)
    assert await operators(writer) == await operators(other) == (OWN, BOTH)
    redis.client.hset(HEAD, "loan_ends", 1)
    await lapse(writer)
    assert (await writer.info("g")).version == 7
    assert await numbers(writer) == await numbers(other) == await numbers(await replica())


async def test_a_loan_that_ran_out_while_the_server_was_down_ends(replica, redis, tmp_path):
    async with runtime(tmp_path, redis.url) as before:
        await grow(before)
        await labels(before.for_guests())
    redis.client.hset(HEAD, "loan_ends", 1)
    await lapse(await replica())


async def test_looking_extends_a_loan_but_starts_none(replica, redis):
    rt = await replica()
    await grow(rt)
    await rt.extend_loan("g")
    await rt.extend_loan("missing")
    await numbers(rt.for_guests())
    assert not redis.client.hexists(HEAD, "loan_ends")
    assert not redis.client.keys("*missing*")
    await labels(rt.for_guests())
    first = int(redis.client.hget(HEAD, "loan_ends"))
    for look in (lambda: rt.extend_loan("g"), lambda: labels(rt.for_guests())):
        redis.client.hset(HEAD, "loan_ends", first - 30_000)
        await look()
        assert int(redis.client.hget(HEAD, "loan_ends")) >= first


async def test_a_programs_read_keeps_a_borrowed_operator_for_good(replica, redis):
    one, other = await replica(), await replica()
    await grow(one)
    await labels(one.for_guests())
    await numbers(one.for_guests(), operator="laplacian")
    await labels(other)
    redis.client.hset(HEAD, "loan_ends", 1)
    async with asyncio.timeout(20):
        while await operators(one) != (BOTH, BOTH):
            await asyncio.sleep(0.005)


async def test_a_loan_gives_way_to_a_negative_weight_but_not_to_a_bad_batch(replica):
    rt = await replica()
    await grow(rt)
    await labels(rt.for_guests())
    bad = edges(("a", "b"))
    bad.add_weights[0] = 1e300
    outcomes = await asyncio.gather(
        rt.update("g", bad), rt.update("g", edges(("a", "c"))), return_exceptions=True
    )
    assert isinstance(outcomes[0], InvalidInputError)
    assert await operators(rt) == (OWN, BOTH)
    await rt.update("g", edges(("a", "b", -1)))
    assert await operators(rt) == (OWN, OWN)
    assert await numbers(rt) == await numbers(await replica())


async def test_a_loan_gives_way_to_growth(replica):
    both = SMALL.changed(operators=BOTH)
    rt = await replica(memory_budget=sum(Footprint.of(both, NODES, 4100)))
    await grow(rt)
    await labels(rt.for_guests())
    await rt.update("g", random_edges(9, 600))
    assert await operators(rt) == (OWN, OWN)


async def test_a_loan_is_no_part_of_settings_snapshots_or_pins(replica):
    rt = await replica()
    await grow(rt)
    await labels(rt.for_guests())
    assert (await rt.create("g", SMALL))[0].settings == SMALL
    assert list((await rt.pins.create("g", "p")).operators) == list(OWN)
    await rt.import_snapshot("copy", in_chunks(await snapshot_of(rt)))
    assert await operators(rt, "copy") == (OWN, OWN)
    assert (await rt.configure("g", {"k": 3})).settings == SMALL.changed(k=3)
    assert await operators(rt) == (OWN, OWN)
