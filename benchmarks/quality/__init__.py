"""How good the answers are, against known labels and beside other tools."""

from benchmarks.quality import clusters, exponential, pagerank, pins, rows

PARTS = {
    "clusters": clusters.run,
    "pins": pins.run,
    "rows": rows.run,
    "exponential": exponential.run,
    "pagerank": pagerank.run,
}
