import random

import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.aging import ages_briefly, apply_at_its_time, keep_times
from eigenstream.graph.directed import edit_of, new_graph
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.time.clock import Lifetime
from eigenstream.graph.time_arrays import export_times
from eigenstream.graph.views import GraphView
from tests.support.timed import TimedModel


def timed_graph(window=None, half_life=None, directed=False):
    keep_times(graph := new_graph(directed), Lifetime(window, half_life))
    return graph


def apply(graph, **body):
    applied = apply_at_its_time(edit := edit_of(graph), parse_batch(body), allow_negative=True)
    edit.commit()
    return applied


def weights_of(graph):
    matrix, names = graph.matrix().tocoo(), graph.nodes.names
    entries = zip(matrix.row, matrix.col, matrix.data * graph.clock.decay, strict=True)
    if graph.directed:
        return {(names[a][1:], names[b][1:]): w for a, b, w in entries if graph.signs[a] > 0}
    return {(names[a], names[b]): w for a, b, w in entries if names[a] <= names[b]}


def everything(view):
    arrays = [*export_times(view).values(), *view.neighbours(slice(None)), view.nodes.free]
    return [array.tolist() for array in arrays], view.nodes.names, view.members.names, view.totals


def random_batch(generator, time, weights):
    def node():  # The ids drift, so slots are freed and used again.
        return generator.randrange(6) + int(time // 40)

    def edges(most, **more):
        made = [{"source": node(), "target": node()} for _ in range(generator.randint(0, most))]
        return [edge | {key: make() for key, make in more.items()} for edge in made]

    values = {"weight": lambda: generator.choice(weights)}
    dated = values | {"time": lambda: time - generator.randint(-1, 12)}
    return {
        "time": time,
        "remove_nodes": [node()] * (generator.random() < 0.1),
        "remove_edges": edges(1),
        "add_nodes": [node()] * (generator.random() < 0.1),
        "add_edges": edges(1, **values) + edges(1, **dated),
        "increment_edges": edges(3, **values) + edges(3, **dated),
    }


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("window", "half_life", "weights"),
    [(10, None, [0.1, 0.2, 1e15, 3]), (10, None, [1, -1, 0]), (None, 0.5, [1, 7]), (30, 4, [1, 2])],
)
def test_a_random_stream_follows_the_definition_and_rolls_back_exactly(
    window, half_life, weights, directed
):
    generator, time = random.Random(1), 0
    graph, model = timed_graph(window, half_life, directed), TimedModel(window, half_life, directed)
    for _ in range(120):
        view = GraphView(graph)
        before, undone = everything(GraphView(graph)), edit_of(graph)
        for ahead in 5, 20:
            body = random_batch(generator, time + ahead, weights)
            apply_at_its_time(undone, parse_batch(body), allow_negative=True)
        undone.journal.rollback()
        assert everything(GraphView(graph)) == before

        time += generator.choice([0, 1, 1, 2, 3, -2]) + 100 * (generator.random() < 0.02)
        body = random_batch(generator, time, weights)
        applied = apply(graph, **body)
        assert (applied.ignored, applied.expired) == model.apply(body)
        assert weights_of(graph) == pytest.approx(model.weights(), rel=1e-12, abs=0)
        assert set(graph.members.names) - {None} == model.nodes
        assert (graph.clock.time, graph.edge_count) == (model.clock, len(model.weights()))
        assert everything(view) == before


def test_many_increments_of_one_edge_leave_no_rounding_error_behind():
    graph, steps = timed_graph(window=400), [0.1 * 1.2**-step * 1e30 for step in range(400)]
    for time, step in enumerate(steps):
        apply(graph, increment_edges=[["a", "b", step]], time=time)
    for gone in range(1, 400):
        apply(graph, time=399 + gone)
        assert weights_of(graph)["a", "b"] == pytest.approx(sum(steps[gone:]), rel=1e-12)
    assert apply(graph, time=799).expired == 1
    assert (graph.node_count, graph.edge_count, graph.totals.volume) == (0, 0, 0)


def test_a_node_that_gets_an_edge_as_its_last_expires_keeps_its_slot():
    graph = timed_graph(window=10)
    apply(graph, add_edges=[["a", "b"]], time=0)
    apply(graph, add_edges=[["c", "b"]], time=10)
    assert graph.nodes.names == [None, "b", "c"]


def test_memory_stays_flat_with_ever_new_ids_and_is_given_back_after_a_burst():
    graph, sizes = timed_graph(window=10), []
    for time in range(200):
        apply(
            graph,
            increment_edges=[[f"{time}.{i}", f"{time}.{i + 1}"] for i in range(99)],
            time=time,
        )
        sizes.append(graph.nbytes)
    assert max(sizes[100:]) <= 1.05 * max(sizes[:50])
    full = graph.ledger.nbytes
    apply(graph, time=1000)
    assert graph.ledger.nbytes < full / 3


def test_a_batch_is_not_brief_if_much_expires():
    graph = timed_graph(window=100)
    late_first = [{"source": 0, "target": 1, "time": time} for time in range(99, -1, -1)]
    apply(graph, increment_edges=late_first)
    assert [ages_briefly(graph, time, 1, 20) for time in (99, 119, 120)] == [True, True, False]
    assert not ages_briefly(graph, 99, 10_000, 20)


def test_a_refused_batch_does_not_move_the_clock():
    graph = timed_graph(window=10)
    apply(graph, add_edges=[["a", "b"]], time=0)
    batch = parse_batch({"increment_edges": [["a", "b", 1], ["a", "b", -0.5]], "time": 50})
    with pytest.raises(InvalidInputError, match=r"increment_edges\[1\].*Laplacian"):
        apply_at_its_time(edit_of(graph), batch, allow_negative=False)
    assert (graph.clock.time, weights_of(graph)) == (0, {("a", "b"): 1})
    np.testing.assert_array_equal(graph.ledger.held[:2], [1, 1])
