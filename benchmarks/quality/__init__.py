"""How good the answers are, against known labels and beside other tools."""

from benchmarks.quality import clusters, exponential, links, pagerank, pins, predictions, rows

PARTS = {
    "clusters": clusters.run,
    "links": links.run,
    "predictions": predictions.run,
    "pins": pins.run,
    "rows": rows.run,
    "exponential": exponential.run,
    "pagerank": pagerank.run,
}
