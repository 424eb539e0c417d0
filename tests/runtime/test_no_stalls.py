"""One side is held on an event, and the other must go through with the right version."""

import asyncio
import threading
import weakref

import pytest

from eigenstream.errors import NotFoundError
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.views import ArrayView, GraphView
from eigenstream.runtime.durability import streaming
from eigenstream.runtime.workers import Workers
from eigenstream.spectral.transaction import Transaction
from eigenstream.storage import store
from eigenstream.storage.checkpoint import Staging
from eigenstream.storage.store import GraphStore
from tests.support.redis_fixtures import (
    SMALL,
    edges,
    eventually,
    grow,
    increment,
    numbers,
    random_edges,
    snapshot_of,
    weight,
)
from tests.support.spectra import power_law_edges

pytestmark = pytest.mark.anyio

# Only a test that fails waits this long.
PATIENCE = 20


class Gate:
    """Stops whoever passes, on a thread or on the event loop, until it is opened."""

    def __init__(self):
        self._reached, self._open = threading.Event(), threading.Event()

    def stop_thread(self):
        assert threading.current_thread() is not threading.main_thread()
        self._reached.set()
        assert self._open.wait(PATIENCE)

    async def stop_task(self):
        await asyncio.to_thread(self.stop_thread)

    async def reached(self):
        assert await asyncio.to_thread(self._reached.wait, PATIENCE)

    def open(self):
        self._open.set()


def hold_after_solving(monkeypatch):
    gate, solve = Gate(), Transaction.solve

    def held(*args, **options):
        report = solve(*args, **options)
        if threading.current_thread() is not threading.main_thread():
            gate.stop_thread()
        return report

    monkeypatch.setattr(Transaction, "solve", held)
    return gate


def hold_after(monkeypatch, owner, method):
    """Holds the first call alone, once it has its result."""
    gate, original = Gate(), getattr(owner, method)

    async def held(*args, **options):
        monkeypatch.setattr(owner, method, original)
        result = await original(*args, **options)
        await gate.stop_task()
        return result

    monkeypatch.setattr(owner, method, held)
    return gate


async def test_reads_get_the_last_commit_while_a_step_is_open(replica, monkeypatch):
    rt = await replica()
    await grow(rt)
    before, saved = await numbers(rt), await snapshot_of(rt)
    gate = hold_after_solving(monkeypatch)
    write = asyncio.create_task(rt.update("g", random_edges(50, 2000)))
    await gate.reached()
    assert (await numbers(rt), await snapshot_of(rt)) == (before, saved)
    assert await rt.read("g", lambda state: state.version, inline=True) == before["version"]
    gate.open()
    assert (await write).version == (await numbers(rt))["version"] == before["version"] + 1


async def test_a_long_step_on_one_graph_holds_up_no_other(replica, monkeypatch):
    rt = await replica()
    await rt.update("slow", increment())
    with monkeypatch.context() as once:
        gate = hold_after_solving(once)
        slow = asyncio.create_task(rt.update("slow", random_edges(1, 2000)))
        await gate.reached()
    await grow(rt, "quick")
    await rt.check_ready()
    assert [(info.graph, info.version) for info in await rt.graphs()] == [("quick", 6), ("slow", 1)]
    gate.open()
    assert (await slow).version == 2


async def test_a_graph_is_missing_until_its_first_batch_is_stored(replica, monkeypatch):
    rt, gate = await replica(), hold_after_solving(monkeypatch)
    write = asyncio.create_task(rt.update("g", random_edges(1, 2000)))
    await gate.reached()
    with pytest.raises(NotFoundError):
        await numbers(rt)
    gate.open()
    await write


async def test_writes_go_on_under_a_long_read_and_leave_it_its_version(replica, monkeypatch):
    rt, gate = await replica(), Gate()
    await grow(rt)

    def look(state):
        rows = state.view.spectrum("adjacency").rows(slice(None))
        return state.view.version, rows.tobytes(), state.view.graph.matrix().toarray().tobytes()

    before, stored_rows = await rt.read("g", look), GraphView.stored_rows

    def parked(*arguments):
        """It has found where the rows lie, and has read none of them."""
        monkeypatch.setattr(GraphView, "stored_rows", stored_rows)
        rows = stored_rows(*arguments)
        gate.stop_thread()
        return rows

    monkeypatch.setattr(GraphView, "stored_rows", parked)
    slow = asyncio.create_task(rt.read("g", look, cache_key="look"))
    await gate.reached()
    for seed, size in enumerate([5, 2000, 5, 20_000]):
        await rt.update("g", random_edges(50 + seed, size))
    gate.open()
    assert await slow == before
    assert (await rt.read("g", look, cache_key="look"))[0] == before[0] + 4


async def test_a_read_does_not_go_back_on_a_commit_whose_reply_is_late(replica, monkeypatch):
    one, other = await replica(), await replica()
    await one.update("g", increment())
    commit = hold_after(monkeypatch, GraphStore, "commit")
    write = asyncio.create_task(one.update("g", increment()))
    await commit.reached()
    assert await weight(other) == 2
    asked = hold_after(monkeypatch, GraphStore, "token")
    read = asyncio.create_task(weight(one))
    await asked.reached()
    asked.open()
    assert not (await asyncio.wait([read], timeout=0.05))[0]
    step = hold_after_solving(monkeypatch)
    following = asyncio.create_task(one.update("g", random_edges(1, 2000)))
    commit.open()
    assert await read == 2
    step.open()
    await asyncio.gather(write, following)


async def test_a_read_that_a_commit_overtakes_waits_for_no_later_step(replica, monkeypatch):
    rt = await replica()
    await rt.update("g", increment())
    asked = hold_after(monkeypatch, GraphStore, "token")
    read = asyncio.create_task(weight(rt))
    await asked.reached()
    await rt.update("g", increment())
    step = hold_after_solving(monkeypatch)
    following = asyncio.create_task(rt.update("g", random_edges(1, 2000)))
    await step.reached()
    asked.open()
    assert await read in (1, 2)
    step.open()
    await following


async def test_reads_go_on_while_a_step_is_stored_as_a_checkpoint(replica, monkeypatch):
    rt = await replica()
    await grow(rt)
    before = await numbers(rt)
    monkeypatch.setattr(store, "MAX_ENTRY_BYTES", 1000)
    gate = hold_after(monkeypatch, Staging, "upload")
    write = asyncio.create_task(rt.update("g", random_edges(50, 2000)))
    await gate.reached()
    assert await numbers(rt) == before
    gate.open()
    await write
    assert await numbers(rt) == await numbers(await replica()) != before


async def test_a_checkpoint_keeps_its_version_while_writes_go_on(replica, monkeypatch):
    monkeypatch.setattr("eigenstream.runtime.durability.checkpointer._cost", lambda _: 0.0)
    gate = hold_after(monkeypatch, Staging, "claim")
    rt = await replica(checkpoint_after=1e-9)
    await rt.update("g", random_edges(1, 2000))
    await gate.reached()
    for seed in range(2, 6):
        await rt.update("g", random_edges(seed, 10))
    adopted = hold_after(monkeypatch, Staging, "adopt")
    gate.open()
    await adopted.reached()
    cold = await replica()
    assert await numbers(cold) == await numbers(rt)
    assert not cold.events.counts["divergence"]
    adopted.open()


async def test_only_light_steps_are_solved_on_the_event_loop(replica, monkeypatch):
    rt, solve, solved = await replica(), Transaction.solve, []
    await rt.create("g", SMALL)
    await rt.update("g", edges(*power_law_edges(3000)))

    def noting(*args, **options):
        report = solve(*args, **options)
        solved.append((report.reason, threading.current_thread() is threading.main_thread()))
        return report

    with monkeypatch.context() as watching:
        watching.setattr(Transaction, "solve", noting)
        for seed in range(10, 60):
            await rt.update("g", random_edges(seed, 10, 3000))
        await rt.update("g", random_edges(9, 300))
        await rt.update("g", parse_batch({"remove_nodes": [0]}))
    assert {reason for reason, on_loop in solved if on_loop} == {"light_step"}
    assert not any(on_loop for _, on_loop in solved[-2:])
    assert await numbers(rt) == await numbers(await replica())


async def test_a_slow_download_keeps_its_version_and_lets_go_of_the_view(replica, monkeypatch):
    monkeypatch.setattr(streaming, "LONGEST_HOLD", 0.001)
    rt = await replica()
    await grow(rt)
    expected, views, create = await snapshot_of(rt), weakref.WeakSet(), ArrayView.__init__
    with monkeypatch.context() as watching:
        watching.setattr(
            ArrayView, "__init__", lambda *args: (create(*args), views.add(args[0]))[0]
        )
        chunks = (await rt.export_snapshot("g")).chunks
    begun = next(chunks)
    await asyncio.sleep(0.01)
    assert views
    await rt.update("g", random_edges(50, 10))
    await eventually(lambda: not views)
    assert begun + b"".join(chunks) == expected


async def test_a_cancelled_caller_waits_for_its_thread():
    workers, gate = Workers(), Gate()
    job = asyncio.create_task(workers.run(gate.stop_thread))
    await gate.reached()
    for _ in range(3):
        job.cancel()
        assert not (await asyncio.wait([job], timeout=0.005))[0]
    gate.open()
    await asyncio.wait([job])
    workers.close()
    assert job.cancelled()
