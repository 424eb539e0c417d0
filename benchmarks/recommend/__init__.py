"""Recommendations: how often they are right, and what a read costs."""

from benchmarks.recommend import reads, recall, shop

PARTS = {"recall": recall.run, "reads": reads.run, "shop": shop.run}
