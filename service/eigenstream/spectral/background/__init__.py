"""Probes and refinements of a large graph, on another thread, while light steps go on.

A job starts at one version and is adopted at a later one. Both follow from the batches alone, and
the writer waits if the job is late, so the numbers do not depend on how fast the thread was.
"""
