"""Export, restore and rollback keep every bit, so that replicas and restarts agree."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges


def batches(count):
    random = np.random.default_rng(3)
    for step in range(count):
        edges = random_edges(random, 450, (3, 3, 50, 300)[step % 4])
        yield parse_batch({"add_edges": edges, "remove_nodes": [step], "add_nodes": [f"é{step}"]})


def assert_same(one, other):
    one, other = one.export(), other.export()
    assert one.meta == other.meta
    np.testing.assert_equal(one.graph, other.graph)
    for key, array in one.spectra.items():
        if not key.endswith("guard_growth"):  # padded with zeros on demand
            np.testing.assert_array_equal(array, other.spectra[key], key)


@pytest.fixture(params=[0.05, None], ids=["tolerance", "paper"])
def graph(request):
    return Tracked(power_law_edges(400), k=6, operators=OPERATORS, tolerance=request.param)


@pytest.mark.parametrize("validate", [False, True])
def test_a_restored_graph_continues_with_the_same_bits(graph, validate):
    tracked = graph.tracked
    for batch in batches(9):
        state = tracked.export()
        copy = TrackedGraph.restore(
            replace(state, meta=json.loads(json.dumps(state.meta))), validate=validate
        )
        assert copy.apply(batch) == tracked.apply(batch)
        assert_same(copy, tracked)


def test_a_rollback_leaves_no_trace(graph):
    tracked, twin = graph.tracked, TrackedGraph.restore(graph.tracked.export())
    for batch, abandoned in pairwise(batches(9)):
        transaction = tracked.begin()
        transaction.add(abandoned)
        transaction.solve()
        transaction.rollback()
        assert tracked.apply(batch) == twin.apply(batch)
    assert_same(tracked, twin)


def test_batches_may_share_a_step_and_a_refused_one_is_left_out():
    graph = Tracked(power_law_edges(400), k=6, operators=OPERATORS)
    bodies = [
        {"add_edges": [["x", 1]]},
        {"remove_nodes": ["x", 7]},
        {"add_edges": [[7, 9], ["y", 2]]},
    ]
    transaction = graph.tracked.begin()
    for version, body in enumerate(bodies, start=2):
        assert transaction.add(parse_batch(body)).version == version
        graph.mirror.apply(body)
        with pytest.raises(InvalidInputError):
            transaction.add(parse_batch({"add_edges": [["z", 1, -1]]}))
    transaction.solve()
    transaction.commit()
    graph.check()


@pytest.mark.parametrize(
    "damage",
    [
        lambda arrays: None,
        lambda arrays: arrays | {"adjacency.stored": arrays["adjacency.stored"][::-1]},
        lambda arrays: arrays | {"adjacency.served_values": arrays["adjacency.served_values"] * 2},
        lambda arrays: arrays | {"laplacian.rotation": np.full((32, 32), np.nan)},
        lambda arrays: arrays | {"laplacian.sketch_images": np.zeros(3)},
        lambda arrays: {key: array for key, array in arrays.items() if "scale" not in key},
    ],
)
def test_damaged_pairs_are_solved_anew(damage):
    graph = Tracked(power_law_edges(400), k=6, operators=OPERATORS)
    state = graph.tracked.export()
    graph.tracked = TrackedGraph.restore(
        replace(state, spectra=damage(state.spectra)), validate=True
    )
    graph.check()
    graph.apply(add_edges=[[1, 399]])
    graph.check()


@pytest.mark.parametrize(
    ("key", "damage"),
    [
        ("columns", lambda array: array + 1),
        ("columns", lambda array: array[::-1]),
        ("weights", lambda array: np.arange(1.0, len(array) + 1)),
        ("weights", lambda array: array * np.inf),
        ("counts", lambda array: array[:-1]),
        ("names", lambda array: np.full_like(array, ord("a"))),
        ("free", lambda array: np.array([3])),
    ],
)
def test_a_damaged_graph_is_refused(key, damage):
    state = Tracked(power_law_edges(20)).tracked.export()
    with pytest.raises(InvalidInputError, match="damaged"):
        TrackedGraph.restore(
            replace(state, graph=state.graph | {key: damage(state.graph[key])}), validate=True
        )
