"""Compiling ahead of the first request."""

import numpy as np

from eigenstream.analysis.groups.peeling import peel
from eigenstream.analysis.walk import Spread, hop
from eigenstream.graph.graph import Graph
from eigenstream.graph.views import GraphView
from eigenstream.spectral import tracked_graph


def warm_up() -> None:
    """Compile the kernels of the engine and of the reads, or load them from the cache."""
    tracked_graph.warm_up()
    hop(GraphView(Graph()), Spread(np.zeros(0, np.int64), np.zeros(0)))
    peel(np.zeros((2, 2)), np.zeros(2))
