"""Recommendations: how often they are right, and what a read costs."""

from benchmarks.recommend import reads, recall

PARTS = {"recall": recall.run, "reads": reads.run}
