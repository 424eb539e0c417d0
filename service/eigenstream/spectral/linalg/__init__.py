"""Dense and sparse linear algebra that knows nothing of graphs that change."""
