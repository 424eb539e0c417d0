"""The graphs that this process holds in memory."""
