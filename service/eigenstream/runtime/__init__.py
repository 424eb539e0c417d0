"""Live graphs: commit, catch up, cache."""
