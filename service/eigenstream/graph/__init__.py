"""Node ids, batches of changes, and the changing adjacency matrix."""
