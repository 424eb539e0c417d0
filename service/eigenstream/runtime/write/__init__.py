"""The way of a write: queue, step, commit."""
