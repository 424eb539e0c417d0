"""What was done to the graphs in `data.tar.xz`, and what they must therefore hold.

Nothing here may change, since the stored data cannot.
"""

import itertools
import json
import math
from pathlib import Path

from tests.support.timed import TimedModel

FOLDER = Path(__file__).parent
OPERATORS = ["adjacency", "normalized_laplacian"]
_SHARED = {"k": 5, "operators": OPERATORS, "alerts": True}
SETTINGS = {
    "directed": _SHARED | {"directed": True, "window": 1000, "half_life": 2000},
    "undirected": _SHARED,
}
START = 1_700_000_000
# Three groups of these nodes. Graphs under about 160 nodes are solved anew and take no steps.
GROUPS = [range(72), range(72, 140), range(140, 200)]
TURNS = [1, 5, 12, 21]
RINGS = [[f"{letter}{number}" for number in range(size)] for letter, size in (("r", 12), ("s", 14))]


def edge(source, target, weight=1.0, second=None):
    dated = {} if second is None else {"time": START + second}
    return {"source": source, "target": target, "weight": weight} | dated


def _first_edges():
    """Each node points to a few in its group, at many times. Random numbers could change."""
    for group in GROUPS:
        for (index, node), turn in itertools.product(enumerate(group), TURNS):
            target = group[(index + turn) % len(group)]
            yield edge(node, target, 1 + node % 3 / 4, 100 + (7 * node + 31 * turn) % 500)
        yield edge(group[0], (group[-1] + 2) % GROUPS[-1].stop, 0.5, 600)


def _ring(nodes):
    return [edge(a, b, 2) for a, b in itertools.permutations(nodes, 2)]


def _batch(second, moves=None, **changes):
    return changes | {"time": START + second} | ({"offsets": moves} if moves else {})


BEFORE_CHECKPOINT = [
    _batch(600, {"ledger": [None, 10]}, add_edges=list(_first_edges())),
    _batch(
        610,
        {"ledger": [10, 20], "stream": [None, "17-0"]},
        add_edges=[edge("é", 3), edge("007", 7, 0.25), edge("gone", 80), edge("early", 9, 1, 50)],
        increment_edges=[edge(0, 1, 0.5, 20), edge(0, 1, 0.25)],
        add_nodes=["alone"],
    ),
    _batch(620, add_edges=_ring(RINGS[0])),
    _batch(630, remove_nodes=["gone", 11]),
]
AFTER_CHECKPOINT = [
    _batch(640, {"ledger": [20, 30]}, add_edges=[edge(5, 5, 0.5), edge("late", 90)]),
    _batch(650, remove_edges=[{"source": 1, "target": 2}], remove_nodes=[150]),
    _batch(660, add_edges=_ring(RINGS[1])),
    # Where there is a window, the node "early" goes, and so does one part of the edge from 0 to 1.
    _batch(1060, {"stream": ["17-0", "18-4"]}, increment_edges=[edge(100, 101, 0.5, 900)]),
]
BATCHES = BEFORE_CHECKPOINT + AFTER_CHECKPOINT
# The pin that was made at each of these versions.
PINS = {2: "before", 6: "after"}


def send(http, graph, batch):
    # A key is tied to the body's bytes, and httpx's own JSON differs between its versions.
    key = {"Idempotency-Key": f"batch-{batch['time']}"}
    return http.post(f"/graphs/{graph}/updates", content=json.dumps(batch), headers=key)


def model_after(graph, batches):
    settings = SETTINGS[graph]
    window, half_life = settings.get("window", math.inf), settings.get("half_life")
    model = TimedModel(window, half_life, settings.get("directed", False))
    for batch in batches:
        model.apply(batch)
    return model
