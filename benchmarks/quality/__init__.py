"""How good the answers are, against known labels and beside other tools."""

from benchmarks.quality import clusters

PARTS = {"clusters": clusters.run}
