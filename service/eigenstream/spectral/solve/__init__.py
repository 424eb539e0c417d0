"""Work on the whole graph: the first solve, and refinement."""
