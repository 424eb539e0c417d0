"""Pair scores by NetworkX."""

import networkx as nx
import numpy as np


def check_counts(found, graph, pairs):
    """`graph` has string ids, and may be directed."""
    plain = nx.Graph(graph)

    def weight(source, target):
        return graph.edges[source, target]["weight"] if graph.has_edge(source, target) else 0

    def degree(node):
        return graph.degree(node) - graph.has_edge(node, node) if node in graph else 0

    known = [source in graph and target in graph for source, target in pairs]
    assert list(zip(found.sources, found.targets, strict=True)) == pairs
    assert found.known.tolist() == known == (~np.isnan(found.similarities)).tolist()
    np.testing.assert_allclose(found.weights, [weight(*pair) for pair in pairs])
    np.testing.assert_allclose(found.reverse_weights, [weight(*pair[::-1]) for pair in pairs])
    assert found.source_degrees.tolist() == [degree(source) for source, _ in pairs]
    assert found.target_degrees.tolist() == [degree(target) for _, target in pairs]
    for row, pair in enumerate(pairs):
        common = list(nx.common_neighbors(plain, *pair)) if known[row] else []
        assert found.common_neighbors[row] == len(common)
        if pair[0] != pair[1]:  # There NetworkX may divide by log 1.
            index = next(nx.adamic_adar_index(plain, [pair]))[2] if common else 0
            assert abs(found.adamic_adar[row] - index) < 1e-9
