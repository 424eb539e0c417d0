"""Compiling ahead of the first request."""

import numpy as np

from eigenstream.analysis.bulk_recommendations import shortlists
from eigenstream.analysis.clusters.block_model import BlockModel, links_between
from eigenstream.analysis.edges import edges_from
from eigenstream.analysis.groups.growth import grow
from eigenstream.analysis.groups.peeling import peel
from eigenstream.analysis.pagerank import reachable
from eigenstream.analysis.ranking import largest
from eigenstream.analysis.walk import Spread, hop
from eigenstream.graph.directed import edit_of
from eigenstream.graph.graph import Graph
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views import GraphView
from eigenstream.spectral import tracked_graph


def warm_up() -> None:
    """Compile the kernels of the engine and of the reads, or load them from the cache."""
    tracked_graph.warm_up()
    hop(GraphView(Graph()), Spread(np.zeros(0, np.int64), np.zeros(0)))
    graph = Graph()
    edit_of(graph).apply(parse_batch({"add_edges": [[0, 1]]}))
    edges_from(GraphView(graph), 0, 1)
    rows, ones, slots = graph.rows()[:], np.ones(2), np.zeros(1, np.int64)
    shortlists(rows, 1.0, True, (ones, ones, ones), ones > 0, slots, slots, 1, 1)
    largest(ones, 1)
    reachable(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, bool))
    nothing, marks = np.zeros((0, 2), np.int64), np.zeros((3, 2), np.int64)
    grow(rows, ones, nothing, (0.0, 0.0, 0.0), 0.0, marks)
    peel(np.zeros((2, 2)), np.zeros(2))

    ends, labels = np.arange(3), np.arange(2, dtype=np.int32)
    one_edge = Sparse(ends[:-1], ends[1:], np.array([1, 0], np.int32), np.ones(2))
    model = BlockModel.of(links_between(one_edge, labels, 2), labels, 1.0)
    model.sweep(one_edge, labels, np.ones(2, bool))
