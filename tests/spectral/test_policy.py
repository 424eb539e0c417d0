"""Each version says why it took the work that it took."""

from itertools import combinations

import numpy as np
import pytest

from eigenstream.spectral import policy
from eigenstream.spectral.solve import rounds
from tests.support.spectra import Tracked, power_law_edges, random_edges


def test_the_reason_follows_the_size_of_the_graph_and_of_the_batch():
    graph, edges = Tracked(k=4), power_law_edges(3000)
    assert graph.apply(add_edges=edges[:100]).reason == "first_solve"
    assert graph.apply(add_edges=edges[100:101]).reason == "small_graph"
    assert graph.apply(add_edges=edges[101:-2000]).reason == "large_batch"
    assert graph.apply(add_edges=edges[-2000:]).reason == "large_batch"
    assert graph.apply(add_edges=edges[:1]).reason == "unchanged"
    assert graph.apply(add_edges=[[2000, 2001]]).reason == "light_step"
    assert graph.configure(k=5).reason == "new_settings"
    assert graph.configure(operators=["adjacency", "laplacian"]).reason == "first_solve"


def test_a_stream_is_probed_and_refined_for_the_stated_reasons():
    edges, random = power_law_edges(3000), np.random.default_rng(0)
    random.shuffle(edges)
    graph = Tracked(edges[:6000], k=4)
    reports = [graph.apply(add_edges=edges[at : at + 40]) for at in range(6000, 8000, 40)]
    assert {report.reason for report in reports} >= {"light_step", "probe_scheduled", "residual"}
    assert all(report.refined == (report.reason == "residual") for report in reports)


def test_a_group_that_no_vector_sees_is_a_missing_pair():
    graph = Tracked(power_law_edges(3000), k=4)
    graph.apply(add_nodes=range(3000, 3030))
    group = list(combinations(range(3000, 3030), 2))
    report = graph.apply(add_edges=group)
    assert (report.reason, report.refined) == ("missing_pair", True)


@pytest.mark.parametrize("operator", ["adjacency", "normalized_laplacian"])
def test_one_sweep_refines_also_when_nodes_have_left(operator, monkeypatch):
    edges = power_law_edges(1200)
    graph = Tracked(edges, k=8, operators=[operator])
    monkeypatch.setattr(rounds, "extend", lambda *_: pytest.fail("It took a round."))
    heavier = [(a, b, 1.2) for a, b in edges[::5] if max(a, b) < 1190]
    assert graph.apply(add_edges=heavier, remove_nodes=range(1190, 1200)).reason == "large_batch"
    graph.check()


def test_a_sweep_takes_the_place_of_a_dearer_step_but_not_for_good():
    random, graph = np.random.default_rng(0), Tracked(power_law_edges(1100, each=30), k=4)
    reasons = []
    for _ in range(policy.STEP_EVERY):
        edges = [[*edge, 0.1] for edge in random_edges(random, 1100, 400)]
        reasons.append(graph.apply(increment_edges=edges).reason)
    stepped = [place for place, reason in enumerate(reasons) if reason != "cheaper_than_step"]
    assert stepped == [0, policy.STEP_EVERY - 2]
    graph.check()
