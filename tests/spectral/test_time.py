"""What is served with a window or a half-life, against dense truth."""

import time

import numpy as np
import pytest

from eigenstream import Tracker
from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.spectral import policy
from eigenstream.spectral.guard import schedule
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.support.spectra import OPERATORS, dense_operator
from tests.support.timed import TimedModel

YEAR = 365 * 86_400


def stream(times, size=12, nodes=260):
    """A first batch that fills the graph, and then small ones."""
    random = np.random.default_rng(0)
    for step, moment in enumerate(times):
        ends = (nodes * random.random((size if step else 1500, 2)) ** 1.5).astype(int).tolist()
        ages = (random.integers(100, size=len(ends)) * (not step)).tolist()
        rows = zip(ends, ages, strict=True)
        edges = [{"source": a, "target": b, "time": moment - age} for (a, b), age in rows]
        yield {"increment_edges": edges, "time": moment}


def tau_of(tracker, operator="normalized_laplacian"):
    tracker.embedding([], operator=operator)
    return tracker._tracked.spectrum(operator).regularization


def assert_true(tracker, model, operator="adjacency"):
    served, tolerance = tracker.embedding(operator=operator), tracker.settings["tolerance"]
    assert (set(served.nodes), tracker.edge_count) == (model.nodes, len(model.weights()))
    matrix = dense_operator(model.matrix(served.nodes), operator, tau_of(tracker, operator))
    values, true = served.eigenvalues, np.linalg.eigvalsh(matrix)
    residuals = np.linalg.norm(matrix @ served.vectors - served.vectors * values, axis=0)
    if operator == "adjacency":
        values, true = abs(values), -np.sort(-abs(true))
    scale = values if operator == "adjacency" else max(values[-1], 0.01 * matrix.diagonal().mean())
    assert (residuals <= 1.2 * tolerance * scale).all()
    assert (abs(values - true[: len(values)]) <= tolerance * scale).all()


@pytest.mark.parametrize(
    "lifetime", [{"window": 100}, {"half_life": 8}, {"window": 100, "half_life": 30}], ids=str
)
def test_every_operator_follows_a_stream_and_a_jump_past_it(lifetime):
    tracker, model = Tracker(k=4, operators=OPERATORS, **lifetime), TimedModel(**lifetime)
    for step, batch in enumerate(stream([*range(12), 5000, 5001])):
        update = tracker.update(**batch)
        assert (update.ignored, update.expired, update.time) == (*model.apply(batch), model.clock)
        for operator in OPERATORS if step % 3 == 1 else ():
            assert_true(tracker, model, operator)


@pytest.mark.parametrize("lifetime", [{"window": 100}, {"half_life": 8}], ids=str)
def test_a_directed_graph_follows_a_stream(lifetime):
    tracker, model = Tracker(k=4, directed=True, **lifetime), TimedModel(**lifetime, directed=True)
    for batch in stream([0, 1, 2, 3, 70, 71, 5000]):
        assert tracker.update(**batch).expired == model.apply(batch)[1]
        assert (tracker.node_count, tracker.edge_count) == (len(model.nodes), len(model.weights()))
        true = np.linalg.svd(model.matrix(sorted(model.nodes)), compute_uv=False)
        served = tracker._tracked.spectrum("adjacency").values
        np.testing.assert_allclose(served, true[:4], rtol=0.05)


def test_every_read_of_a_decayed_graph_is_that_of_a_plain_one_with_its_weights():
    settings = {"k": 6, "tolerance": 1e-8, "regularization": 0.5}
    tracker, model = Tracker(half_life=50, **settings), TimedModel(half_life=50)
    for batch in [*stream([0, 40], nodes=60), {"time": 170}]:
        tracker.update(**batch)
        model.apply(batch)
    plain = Tracker(**settings)
    plain.update(add_nodes=tracker.nodes)
    plain.update(add_edges=[(*edge, weight) for edge, weight in model.weights().items()])
    reads = [lambda graph: graph.central_nodes(beta=0.3).scores]
    for operator in OPERATORS:
        for query in {"polish": True}, {"linked_to": [1, 2]}:
            query |= {"operator": operator}
            reads.append(lambda graph, query=query: abs(graph.embedding(**query).vectors))
        reads.append(lambda graph, name=operator: graph.embedding(operator=name).eigenvalues)
    for read in reads:
        np.testing.assert_allclose(read(tracker), read(plain), rtol=1e-6, atol=1e-7)
    assert tau_of(tracker) == pytest.approx(0.5)
    tracker.pin("now")
    assert tracker.embedding(at="now").eigenvalues == pytest.approx(plain.embedding().eigenvalues)


def test_a_fixed_regularization_holds_while_only_the_clock_moves():
    name = "normalized_laplacian"
    tracker, model = Tracker(k=4, half_life=50, regularization=2.0), TimedModel(half_life=50)
    for batch in [*stream([0]), {"time": 0.1}, {"time": 10}, {"time": 100}]:
        tracker.update(**batch)
        model.apply(batch)
        assert tau_of(tracker) == pytest.approx(2, rel=0.005)
        assert_true(tracker, model, name)


@pytest.mark.parametrize("tolerance", [0.05, None])
def test_years_of_decay_neither_overflow_nor_empty_the_window(tolerance):
    tracker = Tracker(k=2, window=20 * YEAR, half_life=3600, tolerance=tolerance)
    tracker.update(add_edges=[("old", "older", 1e100), ("older", "oldest", 1e-100)], time=0)
    for moment in np.linspace(3600, 10 * YEAR, 20):
        tracker.update(add_edges=[("a", "b", 1e100)], time=moment)
        tracker.update(time=moment + 7200)
    assert tracker.edge_count == 3
    assert tracker.embedding().eigenvalues == pytest.approx([2.5e99, -2.5e99])


@pytest.mark.parametrize("directed", [False, True])
def test_a_restored_graph_goes_on_with_the_same_bits(directed):
    settings = GraphSettings(k=4, window=100, half_life=0.3, directed=directed)
    batches = [parse_batch(body) for body in stream(range(14))]
    tracked = TrackedGraph(settings)
    for batch in batches[:5]:
        tracked.apply(batch)
    view = tracked.view()
    reports = [tracked.apply(batch) for batch in batches[5:]]
    restored = TrackedGraph.restore(view.export(), validate=True)
    assert [restored.apply(batch) for batch in batches[5:]] == reports
    for name, array in tracked.export().graph.items():
        np.testing.assert_array_equal(restored.export().graph[name], array, strict=True)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("contribution_edges", lambda keys: keys + 1),
        ("contribution_edges", lambda keys: -keys - 1),
        ("contribution_times", lambda times: times + 1),
        ("contribution_times", lambda times: times[1:]),
        ("contribution_weights", lambda weights: weights * 2),
        ("contribution_weights", lambda weights: weights * np.nan),
        ("clock", lambda clock: clock + [500, 0, 0]),  # noqa: RUF005
        ("clock", lambda clock: clock * np.nan),
    ],
)
def test_a_snapshot_whose_times_do_not_fit_is_refused(name, change):
    tracked = TrackedGraph(GraphSettings(k=2, window=100))
    tracked.apply(parse_batch({"increment_edges": [[0, 1], [1, 2], [0, 1]], "time": 5}))
    state = tracked.export()
    state.graph[name] = change(state.graph[name])
    with pytest.raises(InvalidInputError, match="damaged"):
        TrackedGraph.restore(state, validate=True)


def test_a_first_window_dates_the_edges_by_the_graphs_clock_or_else_now():
    tracker = Tracker([("a", "b")], k=2)
    assert tracker.time is None
    tracker.configure(window=100)
    assert tracker.time == pytest.approx(time.time(), abs=60)

    tracker = Tracker(k=2)
    tracker.update(add_edges=[("a", "b")], time=500)
    tracker.update(add_edges=[("b", "c")], time=1000)
    tracker.configure(window=100)
    assert (tracker.update(time=1099).expired, tracker.update(time=1100).expired) == (0, 2)


def test_new_settings_weigh_what_is_left_anew_and_none_keep_the_weights():
    tracker = Tracker(k=1, window=100)
    tracker.update(increment_edges=[("a", "b", 8), ("b", "c", 1e-9)], time=0)
    tracker.update(increment_edges=[("a", "b", 2)], time=20)
    tracker.update(time=30)
    steps = [({"half_life": 10}, 2), ({"half_life": None}, 10), ({"window": 25}, 2)]
    steps += [({"window": 100, "half_life": 5}, 0.5), ({"window": None, "half_life": None}, 0.5)]
    for settings, weight in steps:
        tracker.configure(**settings)
        assert tracker.embedding().eigenvalues == pytest.approx([weight])
    tracker.update(time=10**6)
    assert tracker.embedding().eigenvalues == pytest.approx([0.5])
    assert tracker.nodes == ["a", "b"]
    assert tracker._tracked.graph.ledger is None


def test_a_laplacian_is_refused_while_a_negative_increment_counts():
    tracker = Tracker(k=1, window=10)
    tracker.update(increment_edges=[("a", "b", 2)], time=0)
    tracker.update(increment_edges=[("a", "b", -1)], time=5)
    with pytest.raises(InvalidInputError, match="negative increment"):
        tracker.configure(operators=["laplacian"], window=20)
    assert tracker.update(time=10).edge_count == 1
    assert tracker.embedding().eigenvalues == pytest.approx([1])


def test_a_time_in_milliseconds_is_refused():
    tracker = Tracker([("a", "b")], k=1, window=1000)
    with pytest.raises(InvalidInputError, match=r"add_edges\[0\].*not milliseconds"):
        tracker.update(add_edges=[{"source": 1, "target": 2, "time": 1000 * time.time()}])
    assert (tracker.version, tracker.edge_count) == (1, 1)


def test_a_tracker_follows_the_wall_clock_unless_its_last_batch_had_a_time(monkeypatch):
    following, dated = Tracker([("a", "b")], k=1, window=100), Tracker(k=1, window=100)
    dated.update(add_edges=[("a", "b")], time=time.time())
    later = time.time() + 101
    monkeypatch.setattr(time, "time", lambda: later)
    assert (following.edge_count, following.version, following.time) == (0, 2, later)
    assert (dated.edge_count, dated.version) == (1, 1)


@pytest.mark.parametrize("operator", ["adjacency", "normalized_laplacian"])
def test_a_refinement_on_another_thread_follows_decay_and_expiry(monkeypatch, operator):
    monkeypatch.setattr(policy, "BACKGROUND_SIZE", 0)
    monkeypatch.setattr(policy, "EARLY_START", 0.3)
    monkeypatch.setattr(schedule, "MANY_STEPS", 2)
    monkeypatch.setattr(schedule, "ALWAYS_PROBED", 0)
    lifetime = {"window": 100, "half_life": 200}
    tracker = Tracker(k=4, operators=[operator], regularization=3.0, **lifetime)
    model, adopted = TimedModel(**lifetime), 0
    for batch in stream((np.arange(60) / 50).tolist(), size=1):
        refining = tracker._tracked.pairs[operator].is_being_refined
        model.apply(batch)
        if tracker.update(**batch).refined and refining:
            adopted += 1
            assert_true(tracker, model, operator)
    assert adopted
