"""Builds tracked graphs for these tests."""

import networkx as nx

from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph

CLUSTERED = {"operators": ("normalized_laplacian",)}


class Latest:
    """Stands for the latest view of a graph that a test goes on changing."""

    def __init__(self, tracked):
        self.tracked, self.apply = tracked, tracked.apply

    def __getattr__(self, name):
        return getattr(self.tracked.view(), name)


def change(graph, **batch):
    graph.apply(parse_batch(batch))
    return graph


def track(source, **settings):
    """A tracked copy of a NetworkX graph, with its weights."""
    edges = [[str(a), str(b), weight] for a, b, weight in source.edges(data="weight", default=1)]
    graph = Latest(TrackedGraph(GraphSettings(**settings)))
    return change(graph, add_nodes=[str(node) for node in source], add_edges=edges)


def weighted(*edges):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges)
    return graph


def karate(weight=1):
    return weighted(*((a, b, weight) for a, b in nx.karate_club_graph().edges))


def two_triangles_and_a_lone_node():
    return nx.disjoint_union_all([nx.complete_graph(3), nx.complete_graph(3), nx.empty_graph(1)])


def labels_of(graph, clustering, nodes):
    return clustering.labels[graph.graph.nodes.slots([str(node) for node in nodes])]
