"""Attributes in the log, checkpoints, snapshots and the memory budget."""

import pytest

from eigenstream.errors import TooLargeError
from eigenstream.graph.parse import parse_batch
from tests.support.redis_fixtures import in_chunks, snapshot_of

pytestmark = pytest.mark.anyio

VALUES = {"tea": {"price": 4.0, "stock": 4, "tags": ["hot"], "new": True, "name": "Thé"}}


async def attributes(rt, graph):
    def work(state):
        graph = state.view.graph
        return repr(graph.attributes.of(graph.members.slots(["tea"])))

    return await rt.read(graph, work)


async def test_another_replica_and_a_snapshot_have_the_same_values(replica):
    rt = await replica()
    await rt.update("g", parse_batch({"add_edges": [["tea", "cup"]], "set_attributes": VALUES}))
    await rt.import_snapshot("copy", in_chunks(await snapshot_of(rt, "g")))
    other = await replica()
    for graph in "g", "copy":
        assert await attributes(other, graph) == repr([VALUES["tea"]])


async def test_they_count_in_the_memory_budget(replica):
    rt = await replica(memory_budget=8_000_000)

    def notes(count):
        values = {node: {"note": f"{node:4000}"} for node in range(count)}
        return parse_batch({"set_attributes": values})

    await rt.update("g", notes(500))
    assert rt.stats()[0].nbytes > 500 * 4000
    with pytest.raises(TooLargeError, match="attributes would take"):
        await rt.update("g", notes(2000))
    assert (await rt.info("g")).node_count == 500
