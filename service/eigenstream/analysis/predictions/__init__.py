"""Missing values of an attribute: a fit of the whole graph, and one hop on its present edges."""
