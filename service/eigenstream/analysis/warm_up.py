"""Compiling ahead of the first request."""

import numpy as np

from eigenstream.analysis.clusters.block_model import BlockModel, links_between
from eigenstream.analysis.groups.peeling import peel
from eigenstream.analysis.pagerank import reachable
from eigenstream.analysis.walk import Spread, hop
from eigenstream.graph.graph import Graph
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views import GraphView
from eigenstream.spectral import tracked_graph


def warm_up() -> None:
    """Compile the kernels of the engine and of the reads, or load them from the cache."""
    tracked_graph.warm_up()
    hop(GraphView(Graph()), Spread(np.zeros(0, np.int64), np.zeros(0)))
    reachable(np.zeros(1, np.int64), np.zeros(0, np.int32), np.zeros(0, bool))
    peel(np.zeros((2, 2)), np.zeros(2))

    ends, labels = np.arange(3), np.arange(2, dtype=np.int32)
    one_edge = Sparse(ends[:-1], ends[1:], np.array([1, 0], np.int32), np.ones(2))
    model = BlockModel.of(links_between(one_edge, labels, 2), labels, 1.0)
    model.sweep(one_edge, labels, np.ones(2, bool))
