"""What must hold after any operation. To add a check, write a function and list it below."""

from collections import Counter
from functools import partial

import networkx as nx
import numpy as np
import pytest

from eigenstream.errors import NotFoundError
from tests.model.operations import COMMUNITIES, NODES
from tests.support.attributes import random_where
from tests.support.eigenpairs import LEAST_SCALE, check_eigenpairs, served_weights
from tests.support.scores import check_counts

OPERATORS = ["adjacency", "normalized_laplacian"]
EVERY = 10**6


def state(world):
    model = world.model
    expected = model.version, len(model.nodes), len(model.weights()), model.clock, model.offsets
    for got in (world.remote.info(), world.replica.info(), world.tracker):
        assert (got.version, got.node_count, got.edge_count, got.time, got.offsets) == expected
        assert got.settings.items() >= model.settings.items()


def eigenpairs(world):
    operator = world.random.choice(OPERATORS)
    for holder in world.holders.values():
        check_eigenpairs(holder, world.model, operator, world.model.settings["tolerance"])


def pagerank(world):
    some = world.random.sample(sorted(world.model.nodes), 3)
    starts = world.random.choice([None, some, dict(zip(some, [1, 2, 0.5], strict=True))])
    for holder in world.holders.values():
        found = holder.central_nodes(EVERY, measure="pagerank", from_nodes=starts)
        is_the_pagerank(found, world.model, starts)


def clusters(world):
    linked = world.model.linked()
    for holder in world.holders.values():
        found = holder.clusters(3)
        labels = dict(zip(found.nodes, found.labels.tolist(), strict=True))
        assert (found.version, labels.keys()) == (world.model.version, world.model.listed("source"))
        assert {node for node in labels if labels[node] < 0} == labels.keys() - linked
        sizes = Counter(label for label in labels.values() if label >= 0)
        assert sizes == Counter(dict(enumerate(found.sizes.tolist())))


def listed_nodes(world):
    model, where = world.model, random_where(world.random)
    some = world.random.sample(sorted(model.nodes), 20)
    for reader in world.readers:
        are_the_nodes(reader.list_nodes(), model)
        assert set(reader.list_nodes(where=where).nodes) == set(model.passing(model.nodes, where))
        found = reader.list_nodes(some, where=where)
        assert found.nodes == model.passing(some, where)
        assert found.attributes == [model.attributes.get(node, {}) for node in found.nodes]


def listed_edges(world):
    model, direction = world.model, world.random.choice(["out", "in", "both"])
    some = world.random.sample(sorted(model.nodes), world.random.choice([1, 60]))
    ends = {"out": [0], "in": [1], "both": [0, 1]}[direction if model.directed else "both"]
    weights = model.weights()
    touching = {edge for edge in weights if any(edge[end] in some for end in ends)}
    within = {edge for edge in weights if set(edge) <= set(some)}
    for reader in world.readers:
        are_the_edges(reader.list_edges(), model)
        are_the_edges(reader.list_edges(some, within=True), model, within)
        are_the_edges(found := reader.list_edges(some, direction=direction), model, touching)
        assert found.weights.tolist() == sorted(found.weights, reverse=True)


def filters(world):
    """A filtered answer is the whole one, less the nodes that fail, and only then cut."""
    model, where = world.model, random_where(world.random)
    reader, subject = (
        world.random.choice(world.readers),
        min(model.listed("source") & model.linked()),
    )
    listings = [reader.embedding, partial(reader.clusters, 3)]
    for listing in listings:
        assert listing(where=where).nodes == model.passing(listing().nodes, where)
    rankings = [
        reader.central_nodes,
        partial(reader.central_nodes, measure="pagerank"),
        partial(reader.similar_nodes, subject, polish=False),
        *(partial(reader.movers, name, dims=2) for name in list(model.pins)[:1]),
    ]
    for ranking in rankings:
        whole, found = ranking(top=EVERY), ranking(top=5, where=where)
        field = next(filter(partial(hasattr, whole), ["scores", "similarities", "distances"]))
        scores = dict(zip(whole.nodes, getattr(whole, field), strict=True))
        # Scores may tie, and may be relative to the best node that passes.
        best = [scores[node] for node in model.passing(whole.nodes, where)[:5]]
        assert model.passing(found.nodes, where) == found.nodes
        np.testing.assert_allclose([scores[node] for node in found.nodes], best, atol=1e-6)


def recommendations(world):
    """A filtered list is full if enough new targets pass, and is the same alone as among many."""
    model, where = world.model, random_where(world.random)
    reader, edges = world.random.choice(world.readers), model.as_networkx()
    subjects = world.random.sample(sorted(model.listed("source") & model.linked()), 3)
    passing = set(model.passing(model.nodes if where else model.listed("target"), where))
    many = reader.recommendations(top=5, for_nodes=subjects, where=where)
    for subject in subjects:
        found, new = many.results[subject], passing - {subject, *edges[subject]}
        assert (len(found.nodes), set(found.nodes) - new) == (min(5, len(new)), set())
        alone = reader.recommendations(subject, 5, where=where)
        np.testing.assert_allclose(found.scores, alone.scores, atol=1e-9)
        if found.nodes:
            scored = reader.recommendations(subject, among=found.nodes)
            np.testing.assert_allclose(found.scores, scored.scores, atol=1e-9)


def scores(world):
    model, random = world.model, world.random
    pairs = random.sample(sorted(model.weights()), 10)
    pairs += [(str(random.randrange(NODES)), str(random.randrange(NODES))) for _ in range(30)]
    pairs += [(target, source) for source, target in pairs[:3]] + [("absent", pairs[0][0])]
    for reader in world.readers:
        found = reader.scores(pairs)
        assert found.version == model.version
        check_counts(found, model.as_networkx(), pairs)
        edges = [model.key({"source": source, "target": target}) for source, target in pairs[:10]]
        times = [max(model.parts[edge])[0] if model.is_timed() else np.nan for edge in edges]
        np.testing.assert_array_equal(found.times[:10], times)


def predictions(world):
    """Known values are given back, and most others are the communities that the edges follow."""
    model, reader = world.model, world.random.choice(world.readers)
    found, edges = reader.predictions("community"), nx.Graph(model.as_networkx())
    known = {node: own["community"] for node, own in model.attributes.items() if "community" in own}
    assert (found.version, sorted(found.nodes)) == (model.version, sorted(model.nodes))
    right = []
    for node, value, chance in zip(found.nodes, found.values, found.probabilities, strict=True):
        if node in known:
            assert (value, chance) == (known[node], 1)
        elif known.keys() & edges[node]:
            right.append(not node.isdigit() or value == int(node) % COMMUNITIES)
            assert 1 / COMMUNITIES <= chance <= 1
        elif not edges[node].keys() - {node}:
            assert value is None
    assert np.mean(right) > 0.7


def missing(world):
    """Of these nodes, some have been removed or have expired."""
    asked = [*map(str, world.random.sample(range(NODES), 40)), "absent"]
    known = [node for node in asked if node in world.model.nodes]
    reader = world.random.choice(world.readers)
    for read in (
        reader.list_nodes,
        reader.embedding,
        reader.central_nodes,
        partial(reader.clusters, 3),
    ):
        found = read(nodes=asked, missing="skip")
        assert (found.nodes, found.missing) == (known, [one for one in asked if one not in known])
        with pytest.raises(NotFoundError):
            read(nodes=asked)


def replicas(world):
    one, other = world.remote.embedding(), world.replica.embedding()
    assert (one.version, one.nodes) == (other.version, other.nodes)
    np.testing.assert_array_equal(one.vectors, other.vectors)
    assert world.remote.pins() == world.replica.pins()


def pins(world):
    for holder_name, holder in world.holders.items():
        assert {pin.name for pin in holder.pins()} == world.model.pins.keys()
        for name, served in world.model.pins.items():
            then, pinned = served[holder_name], holder.embedding(at=name)
            assert (pinned.version, pinned.nodes) == (then.version, then.nodes)
            np.testing.assert_allclose(pinned.vectors, then.vectors, atol=1e-6)
            dims = min(len(then.eigenvalues), world.model.settings["k"])
            moved = holder.movers(name, EVERY, dims=dims)
            assert set(moved.nodes) <= set(then.nodes) & world.model.listed("source")
            # Alignment only turns the vectors, so the products of rows stay as they are.
            plain, turned = (holder.embedding(dims=dims, align=to).vectors for to in (None, name))
            np.testing.assert_allclose(turned @ turned.T, plain @ plain.T, atol=1e-6)


def events(world):
    """Events are only ever added, each for another ring."""
    for name, holder in world.holders.items():
        before, now = world.model.events.get(name, []), holder.events()
        assert now[: len(before)] == before
        assert [event.id for event in now] == list(range(1, len(now) + 1))
        erased = world.model.erased
        planted = [ring - erased for ring in world.model.rings]
        rings = [planted.index(set(event.nodes) - erased) for event in now]
        assert len(set(rings)) == len(rings)
        world.model.events[name] = now
        listed = [set(group.nodes) for group in holder.dense_groups().groups]
        for event in now:
            ends = {edge[end] for edge in event.edges for end in ("source", "target")}
            assert ends == set(event.nodes)
        for event in now[len(before) :]:
            if event.version == world.model.version:
                assert set(event.nodes) in listed


def same_answers(world):
    """What the model leaves open is still the same on both sides."""
    remote, local = (holder.embedding() for holder in world.holders.values())
    assert set(remote.nodes) == set(local.nodes)
    bound = 2 * world.model.settings["tolerance"]
    np.testing.assert_allclose(abs(remote.eigenvalues), abs(local.eigenvalues), rtol=bound)
    assert world.remote.info().settings == world.tracker.settings
    erased, holders = world.model.erased, world.holders.values()
    remote, local = ([set(event.nodes) - erased for event in one.events()] for one in holders)
    assert remote == local


def every_weight(world):
    """It changes the settings, so it comes last."""
    nodes = sorted(world.model.nodes)
    world.configure(k=len(nodes), operators=["adjacency"], tolerance=1e-8, alerts=False)
    for holder in world.holders.values():
        weights = served_weights(holder, nodes)
        np.testing.assert_allclose(weights, world.model.matrix(nodes), atol=1e-6)


def are_the_nodes(found, model):
    assert (found.version, sorted(found.nodes)) == (model.version, sorted(model.nodes))
    expected = [model.attributes.get(node, {}) for node in found.nodes]
    assert found.attributes == expected
    assert list(map(flags_in, found.attributes)) == list(map(flags_in, expected))
    degrees, sums, weights = Counter(), Counter(), model.weights()
    for edge, weight in weights.items():
        degrees.update(set(edge))
        sums.update(dict.fromkeys(edge, weight))
    assert found.degrees.tolist() == [degrees[node] for node in found.nodes]
    np.testing.assert_allclose(found.weights, [sums[node] for node in found.nodes], atol=1e-9)
    assert (found.out_degrees is not None) == model.directed
    for end, got in enumerate([found.out_degrees, found.in_degrees] * model.directed):
        counts = Counter(edge[end] for edge in weights)
        assert got.tolist() == [counts[node] for node in found.nodes]


def flags_in(attributes):
    """To Python, True equals 1."""
    return {name for name, value in attributes.items() if isinstance(value, bool)}


def are_the_edges(found, model, expected=None):
    weights, pairs = model.weights(), zip(found.sources, found.targets, strict=True)
    listed = [model.key({"source": source, "target": target}) for source, target in pairs]
    assert found.version == model.version
    assert sorted(listed) == sorted(weights if expected is None else expected)
    np.testing.assert_allclose(found.weights, [weights[edge] for edge in listed], rtol=1e-9)
    assert (found.times is not None) == bool(listed and model.is_timed())
    if found.times is not None:
        assert found.times.tolist() == [max(model.parts[edge])[0] for edge in listed]


def is_the_pagerank(found, model, starts=None):
    restarts = dict.fromkeys(starts, 1) if isinstance(starts, list) else starts
    truth = nx.pagerank(model.as_networkx(), personalization=restarts, tol=1e-13, max_iter=1000)
    assert found.version == model.version
    assert model.listed("target") <= set(found.nodes) <= model.nodes
    expected = np.array([truth[node] for node in found.nodes])
    np.testing.assert_allclose(found.scores, expected / expected.max(), atol=1e-6)


def is_the_spectrum(found, model):
    assert (found.version, set(found.nodes)) == (model.version, model.listed("source"))
    exact = np.linalg.svd(model.matrix(sorted(model.nodes)), compute_uv=False)[
        : model.settings["k"]
    ]
    tolerance = model.settings["tolerance"]
    least = tolerance * LEAST_SCALE * exact[0]
    np.testing.assert_allclose(exact, abs(found.eigenvalues), rtol=tolerance, atol=least)


# Each with its chance to follow an operation. The reads that are left out leave caches to grow old.
CHECKS = {
    state: 1,
    eigenpairs: 0.5,
    pagerank: 0.2,
    clusters: 0.3,
    listed_nodes: 0.4,
    listed_edges: 0.4,
    filters: 0.2,
    recommendations: 0.2,
    scores: 0.2,
    predictions: 0.3,
    missing: 0.2,
    replicas: 0.3,
    pins: 0.3,
    events: 0.5,
    same_answers: 0.5,
}
FINAL_CHECKS = [*CHECKS, every_weight]
# Each is asked again and again while an operation runs, and must be true of some state on its way.
CONCURRENT_READS = {
    is_the_pagerank: lambda graph: graph.central_nodes(EVERY, measure="pagerank"),
    is_the_spectrum: lambda graph: graph.embedding(),
    are_the_nodes: lambda graph: graph.list_nodes(),
    are_the_edges: lambda graph: graph.list_edges(),
}
