"""The way of a write, which `writer.py` has from top to bottom."""
