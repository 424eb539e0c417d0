"""Heavy reads are held on events, and the others must queue, pass or be refused."""

import asyncio
import threading

import pytest

from eigenstream.errors import BusyError
from eigenstream.reads.cost import Cost
from eigenstream.runtime.read import admission
from eigenstream.runtime.read.admission import CallerLeftError, Demand
from eigenstream.spectral.linalg.parallel import BLOCK_ROWS, map_row_blocks
from tests.support.redis_fixtures import eventually, grow, increment, labels, random_edges, weight

pytestmark = pytest.mark.anyio

BUDGET = 10**8
HEAVY = Cost(work=10**9)
# Only a test that fails waits this long.
PATIENCE = 20


class Caller:
    """Starts a read that parks on its thread until `finish`, and then makes a pass."""

    def __init__(self, rt, graph="g", cost=HEAVY, **options):
        self.has_begun, self.has_passed = False, False
        self._go_on, self.leaves = threading.Event(), asyncio.Event()
        self.demand = Demand(lambda _: cost, self.leaves.wait)
        self.task = asyncio.create_task(rt.read(graph, self._work, demand=self.demand, **options))

    def _work(self, state):
        self.has_begun = True
        assert self._go_on.wait(PATIENCE)
        map_row_blocks(lambda _: None, 4 * BLOCK_ROWS)
        self.has_passed = True
        return state.version

    def finish(self):
        self._go_on.set()
        return self.task


@pytest.fixture
async def rt(replica, monkeypatch):
    monkeypatch.setattr(admission, "PLACES", 1)
    rt = await replica(memory_budget=BUDGET)
    for graph in "g", "other":
        await rt.update(graph, increment())
    return rt


async def running(rt, *arguments, **options):
    caller = Caller(rt, *arguments, **options)
    await eventually(lambda: caller.has_begun)
    return caller


def waiting_count(rt):
    return sum(map(len, rt._parts.reader.admission._lanes.values()))


async def waiting(rt, *arguments, **options):
    before, caller = waiting_count(rt), Caller(rt, *arguments, **options)
    await eventually(lambda: waiting_count(rt) > before)
    return caller


async def test_a_crowd_queues_while_writes_and_light_reads_pass(rt, monkeypatch):
    monkeypatch.setattr(admission, "MAX_WAITING", 3)
    first, crowd = await running(rt), [await waiting(rt) for _ in range(3)]
    with pytest.raises(BusyError, match="3 reads like this one"):
        await Caller(rt).task
    for graph in "g", "other":
        assert (await rt.update(graph, random_edges(0, 300))).version == 2
        assert await weight(rt, graph=graph) == 1
    assert not any(caller.has_begun for caller in crowd)
    assert [await caller.finish() for caller in [first, *crowd]] == [1, 2, 2, 2]


@pytest.mark.parametrize(("graph", "cost"), [("other", HEAVY), ("g", Cost(work=10**7))])
async def test_another_graph_or_a_cheaper_read_does_not_wait_for_a_crowd(rt, graph, cost):
    crowd = [await running(rt), await waiting(rt), await waiting(rt)]
    assert await Caller(rt, graph, cost).finish() == 1
    assert not crowd[1].has_begun
    await asyncio.gather(*(caller.finish() for caller in crowd))


async def test_lanes_take_turns_when_all_places_are_taken(rt):
    first, beside = await running(rt), await running(rt, cost=Cost(work=10**12))
    second, third, other = await waiting(rt), await waiting(rt), await waiting(rt, "other")
    await first.finish()
    await second.finish()
    await eventually(lambda: other.has_begun)
    assert not third.has_begun
    await asyncio.gather(*(caller.finish() for caller in (beside, third, other)))


async def test_a_read_whose_caller_leaves_is_dropped_from_the_queue_or_stopped(rt):
    first, second = await running(rt), await waiting(rt)
    second.leaves.set()
    with pytest.raises(CallerLeftError):
        await second.task
    first.leaves.set()
    await eventually(lambda: first.demand.pace.cancelled)
    with pytest.raises(CallerLeftError):
        await first.finish()
    assert (first.has_passed, second.has_begun) == (False, False)
    assert await Caller(rt).finish() == 1


async def test_reads_that_do_not_fit_the_budget_together_run_in_turn(rt):
    large = HEAVY._replace(scratch=int(0.6 * BUDGET))
    first, second = await running(rt, "g", large), await waiting(rt, "other", large)
    assert await first.finish() == await second.finish() == 1
    assert await Caller(rt, "g", HEAVY._replace(scratch=2 * BUDGET)).finish() == 1
    assert [stats.graph for stats in rt.stats()] == ["g"]


async def test_unsent_replies_hold_up_other_large_replies_alone(rt, monkeypatch):
    monkeypatch.setattr(admission, "PATIENCE", 0.001)
    large = HEAVY._replace(reply=BUDGET // 10)
    unsent = [Caller(rt, cost=large) for _ in range(2)]
    await asyncio.gather(*(caller.finish() for caller in unsent))
    with pytest.raises(BusyError, match="unread replies"):
        await Caller(rt, cost=large).finish()
    assert await Caller(rt).finish() == 1
    unsent[0].demand.held.close()
    assert await Caller(rt, cost=large).finish() == 1


async def test_a_cached_result_skips_the_queue_and_counts_with_its_graph(rt):
    before = {stats.graph: stats.nbytes for stats in rt.stats()}["g"]
    await rt.read("g", lambda _: bytes(100_000), cache_key="key")
    assert rt.stats()[-1].nbytes > before + 100_000
    first = await running(rt)
    assert await Caller(rt, cache_key="key").task == bytes(100_000)
    await first.finish()
    await rt.update("g", increment())
    assert await Caller(rt, cache_key="key").finish() == 2
    assert rt.stats()[-1].nbytes < before + 100_000


async def test_a_cluster_fit_needs_a_place_and_its_labels_then_need_none(rt, monkeypatch):
    monkeypatch.setattr(admission, "LIGHT_WORK", 1000)
    await grow(rt, "groups")
    both = [await running(rt), await running(rt, "other")]
    fit = asyncio.create_task(labels(rt, graph="groups"))
    await eventually(lambda: waiting_count(rt))
    await both.pop().finish()
    found = await fit
    both.append(await running(rt, "other"))
    assert await labels(rt, graph="groups") == found
    await asyncio.gather(*(caller.finish() for caller in both))
