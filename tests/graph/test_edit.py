import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.edit import Edit
from eigenstream.graph.graph import Graph
from eigenstream.graph.parse import parse_batch
from tests.support.spectra import Mirror


def applied(graph, **body):
    edit = Edit(graph)
    edit.apply(parse_batch(body))
    edit.commit()
    return graph


def contents(graph):
    matrix = graph.matrix().toarray().tolist()
    return (
        matrix,
        list(graph.nodes.names),
        list(graph.nodes.free),
        graph.degrees.tolist(),
        graph.totals,
    )


def random_body(random):
    def edges(weighted):
        ends = random.integers(25, size=(random.integers(12), 2)).tolist()
        return [[a, b, int(random.integers(-2, 3))] if weighted else [a, b] for a, b in ends]

    return {
        "remove_nodes": random.integers(25, size=random.integers(3)).tolist(),
        "remove_edges": edges(False),
        "add_nodes": random.integers(25, size=2).tolist(),
        "add_edges": edges(True),
        "increment_edges": edges(True),
    }


@pytest.mark.parametrize("seed", range(3))
def test_random_batches_match_networkx_and_can_be_taken_back(seed):
    random, graph, mirror = np.random.default_rng(seed), Graph(), Mirror()
    for _ in range(120):
        bodies = [random_body(random) for _ in range(random.integers(1, 4))]
        before, edit = contents(graph), Edit(graph)
        for body in bodies:
            edit.apply(parse_batch(body))
        edit.journal.rollback()
        assert contents(graph) == before

        old = graph.matrix().toarray()
        edit = Edit(graph)
        for body in bodies:
            assert edit.apply(parse_batch(body)).ignored == mirror.apply(body)
        change = edit.change()
        edit.commit()
        live, new = graph.nodes.live_slots(), graph.matrix().toarray()
        truth = mirror.matrix([graph.nodes.names[slot] for slot in live])
        np.testing.assert_array_equal(new[np.ix_(live, live)], truth)
        np.testing.assert_array_equal(graph.degrees, new.sum(axis=1))
        assert graph.totals == (
            mirror.graph.number_of_edges(),
            (np.triu(new) < 0).sum(),
            abs(new).sum(),
        )
        new[: len(old), : len(old)] -= old
        new[np.ix_(change.nodes, change.nodes)] -= change.delta.to_scipy(
            len(change.nodes)
        ).toarray()
        assert not new.any()
    assert graph.slot_count < 40  # freed slots are reused


def test_increments_that_cancel_leave_no_edge():
    graph = Graph()
    for step in 0.1, 0.2, -0.3:
        applied(graph, increment_edges=[["a", "b", step]])
    assert (graph.node_count, graph.edge_count) == (2, 0)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ({"add_edges": [["x", "y"], ["a", "z", 1e101]]}, r"add_edges\[1\].*out of range"),
        ({"increment_edges": [["x", "y", 1e100]] * 2}, r"increment_edges\[0\].*out of range"),
        (
            {"increment_edges": [["x", "y"], ["a", "b", -3]]},
            r"increment_edges\[1\].*negative weight -2",
        ),
    ],
)
def test_a_refused_batch_changes_nothing(body, message):
    graph = applied(Graph(), add_edges=[["a", "b"], ["b", "c"]])
    before = contents(graph)
    with pytest.raises(InvalidInputError, match=message):
        Edit(graph).apply(parse_batch(body | {"remove_nodes": ["c"]}), allow_negative=False)
    assert contents(graph) == before


def test_the_volume_survives_a_huge_edge():
    graph = applied(Graph(), add_edges=[["a", "b", 1e30], ["b", "c"]])
    assert applied(graph, remove_nodes=["a"]).totals.volume == 2
