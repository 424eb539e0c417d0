"""Node attributes: from a table with a row for each node, or from the nodes of a graph."""
