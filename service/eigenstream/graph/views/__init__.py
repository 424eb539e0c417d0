"""One version of a graph, which any thread may read while later versions are being made.

A view costs nothing to make. While it is held, so is everything that has been overwritten since:
to remember a version for long, keep its bookmark.
"""

from eigenstream.graph.views.array import ArrayView
from eigenstream.graph.views.graph import GraphView
from eigenstream.graph.views.nodes import NodesView
from eigenstream.graph.views.side import SideView

__all__ = ["ArrayView", "GraphView", "NodesView", "SideView"]
