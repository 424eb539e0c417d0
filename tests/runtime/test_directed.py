"""Directed graphs in the log, in checkpoints and snapshots, and on several replicas."""

import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from eigenstream.graph.side import SIDES
from tests.support.redis_fixtures import SMALL, in_chunks, random_edges, snapshot_of

pytestmark = pytest.mark.anyio

OPERATORS = ("adjacency", "normalized_laplacian")


async def triples(rt, graph="g"):
    def read(state):
        spectra = [state.view.spectrum(name, side) for name in OPERATORS for side in SIDES]
        return [(one.values.tolist(), one.rows(slice(None)).tolist()) for one in spectra]

    return await rt.read(graph, read, operator="adjacency")


@pytest.mark.parametrize("checkpoint_after", [0, 1000])
async def test_replicas_that_take_turns_agree_with_a_late_one_and_a_snapshot(
    replica, checkpoint_after
):
    writers = [await replica(checkpoint_after=checkpoint_after) for _ in range(2)]
    await writers[0].create("g", SMALL.changed(directed=True, operators=OPERATORS))
    batches = [random_edges(seed, count) for seed, count in enumerate([6000, 1, 10, 300, 10, 5])]
    batches.insert(3, parse_batch({"remove_nodes": [3, 4], "add_edges": [["new", 5], [6, "new"]]}))
    weights = {}
    for turn, batch in enumerate(batches):
        await writers[turn % 2].update("g", batch)
        names = np.array(batch.names)
        gone = set(names[batch.remove_nodes])
        weights = {pair: 1 for pair in weights if gone.isdisjoint(pair)}
        weights |= dict.fromkeys(map(tuple, names[batch.add_edges]), 1)

    late = await replica()
    await late.import_snapshot("copy", in_chunks(await snapshot_of(writers[1])))
    seen = await triples(writers[0])
    assert seen == await triples(writers[1]) == await triples(late) == await triples(late, "copy")
    assert not any(rt.events.counts["divergence"] for rt in [*writers, late])

    ids, ends = np.unique(list(weights), return_inverse=True)
    matrix = np.zeros((len(ids), len(ids)))
    matrix[tuple(ends.reshape(-1, 2).T)] = 1
    assert (await late.info("g")).edge_count == len(weights)
    np.testing.assert_allclose(seen[0][0], np.linalg.svd(matrix, compute_uv=False)[:4], rtol=0.05)
