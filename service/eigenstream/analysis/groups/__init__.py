"""Dense groups: judging a set of nodes, searching the whole graph, and watching a stream."""
