"""Light steps against their plain reference, and against the contract."""

import networkx as nx
import numpy as np
import pytest

from eigenstream.graph.parse import parse_batch
from eigenstream.spectral import policy
from eigenstream.spectral.step.correction import HUB_NEIGHBOURS
from eigenstream.spectral.tracked_graph import NotQuickError, TrackedGraph
from tests.spectral import reference
from tests.spectral.test_step import TAU, pencil
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

LIGHT = OPERATORS[:2]


@pytest.mark.parametrize("name", LIGHT)
def test_the_rows_and_both_forms_are_those_of_the_reference(name, monkeypatch):
    monkeypatch.setattr(policy, "COUPLING_SHARE", np.inf)
    edges, random = nx.gnm_random_graph(300, 1500, seed=0).edges, np.random.default_rng(0)
    graph = Tracked(edges, k=8, operators=[name], regularization=TAU, tolerance=0.9)
    tracked, everyone = graph.tracked, slice(300)
    for _ in range(3):
        old, basis = pencil(tracked.graph.matrix().toarray(), name), tracked.pairs[name].basis
        values, vectors = basis.values, basis.rows(everyone)
        added = [[a, b, 0.7] for a, b in random_edges(random, 300, 4)]
        graph.apply(increment_edges=added)
        couplings, masses = pencil(tracked.graph.matrix().toarray(), name)
        touched = (couplings != old[0]).any(axis=1)
        vectors = reference.light_step(values, vectors, couplings, masses, *old, touched)

        basis = tracked.pairs[name].basis
        np.testing.assert_allclose(basis.rows(everyone), vectors, atol=1e-10)
        np.testing.assert_allclose(basis.deferred.gram, vectors.T * masses @ vectors, atol=1e-10)
        projected = vectors.T @ couplings @ vectors
        np.testing.assert_allclose(basis.deferred.projected, projected, atol=1e-7)


@pytest.mark.parametrize("name", LIGHT)
@pytest.mark.parametrize("weight", [1e-60, 1, 1e60])
def test_a_stream_with_hubs_weights_and_removals_keeps_the_contract(name, weight):
    random, edges = np.random.default_rng(1), power_law_edges(500, each=8)
    graph = Tracked([[*edge, weight] for edge in edges], k=6, operators=[name])
    assert graph.tracked.graph.neighbour_counts.max() > HUB_NEIGHBOURS
    reasons = []
    for step in range(60):
        ends = [edges[place][0] for place in random.integers(len(edges), size=3)]
        report = graph.apply(
            add_edges=[[end, int(random.integers(520)), weight * random.random()] for end in ends],
            remove_edges=[edges[random.integers(len(edges))]],
            remove_nodes=[400 + step] * (step % 5 == 0),
        )
        reasons.append(report.reason)
        assert graph.true_residual(name) <= report.residual <= 0.05
        if step % 20 == 19:
            graph.check()
    assert "step" not in reasons[:5]
    assert sum(not policy.Reason(reason).solved for reason in reasons) > 50


def test_a_removed_hub_is_too_much_for_a_light_step():
    graph = Tracked([*power_law_edges(3000), *(["hub", node] for node in range(300))], k=4)
    assert graph.apply(add_edges=[[2000, 2500]]).reason == "light_step"
    assert graph.apply(remove_nodes=["hub"]).reason != "light_step"
    assert graph.true_residual("adjacency") <= 0.05


def test_a_quick_solve_gives_up_or_gives_the_same_numbers():
    tracked, random = Tracked(power_law_edges(3000), k=4).tracked, np.random.default_rng(2)
    twin, quick = TrackedGraph.restore(tracked.export()), []
    for size in [2, 2, 600] * 3:
        batch = parse_batch({"add_edges": random_edges(random, 3000, size)})
        transaction = tracked.begin(quick=True)
        transaction.add(batch)
        try:
            report = transaction.solve()
            transaction.commit()
            quick.append(size)
        except NotQuickError:
            transaction.rollback()
            _, report = tracked.apply(batch)
        assert report == twin.apply(batch)[1]
    assert set(quick) == {2}
