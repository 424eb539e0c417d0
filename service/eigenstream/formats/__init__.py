"""Graph files in, starting at `reader`; results out, in `export`."""
