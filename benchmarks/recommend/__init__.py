"""Recommendations: how often they are right, and what they cost readers and writers."""

from benchmarks.recommend import reads, recall, updates

PARTS = {"recall": recall.run, "reads": reads.run, "updates": updates.run}
