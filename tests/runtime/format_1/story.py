"""What was done to the graphs in `data.tar.xz`, and what they must therefore hold.

Nothing here may change, since the stored data cannot.
"""

import json
from pathlib import Path

import networkx as nx

from tests.support.replies import ok

FOLDER = Path(__file__).parent
OPERATORS = ["adjacency", "normalized_laplacian", "laplacian"]
SETTINGS = {
    "certified": {"k": 3, "operators": OPERATORS, "seed": 5},
    "plain": {"k": 3, "operators": OPERATORS, "tolerance": None, "regularization": 2.0},
}
# Three groups of these nodes. Graphs under about 160 nodes are solved anew and take no steps.
GROUPS = [range(72), range(72, 140), range(140, 200)]
OFFSETS = [1, 5, 12, 21, 29, 16, 8]


def _first_edges():
    """Each node has a few neighbours in its group. No random numbers, which could change."""
    for degree, group in enumerate(GROUPS, 5):
        for index, node in enumerate(group):
            for turn in range(degree):
                yield node, group[(index + OFFSETS[turn]) % len(group)], 1 + node % 3 / 4
        yield group[0], (group[-1] + 2) % GROUPS[-1].stop, 0.5


FILE = "source,target,weight\n" + "".join(f"{a},{b},{w}\n" for a, b, w in _first_edges())
BEFORE_CHECKPOINT = [
    {"add_edges": [["é", 3], ["007", 7, 0.25], ["gone", 80]], "add_nodes": ["alone"]},
    # The last group becomes the largest, and keeps the label that it had as the smallest.
    {
        "add_edges": [
            [f"n{new}", 140 + (new + 17 * tie) % 60] for new in range(16) for tie in (0, 1)
        ]
    },
    {"remove_nodes": ["gone", 11]},
]
AFTER_CHECKPOINT = [
    {"add_edges": [[5, 5, 0.5], ["late", 90], ["late", 91]], "increment_edges": [[7, "007", 2]]},
    {"remove_edges": [[0, 1]], "remove_nodes": [150]},
    {"increment_edges": [[100, 101, 0.5], [100, 101, 0.25], ["é", 4, 1]]},
]
LATE_FILE = "source,target\n20,21\n150,151\n150,152\n"
# An import's key is tied to its options too.
LATE_OPTIONS = {
    "format": "edge-list",
    "encoding": "utf-8",
    "separator": "comma",
    "decimal": "point",
    "comment": "none",
    "skip": 0,
    "header": True,
    "source": "1",
    "target": "2",
    "weight": "none",
    "time": "none",
    "duplicates": "sum",
    "self_loops": "drop",
    "bipartite": False,
}
VERSION = 2 + len(BEFORE_CHECKPOINT) + len(AFTER_CHECKPOINT)


def before_the_checkpoint(http, graph):
    """The replies to the writes. Labels are given early, and carried along at the end."""
    replies = [send_file(http, graph, FILE)]
    ok(http.get(f"/graphs/{graph}/clusters?n_clusters=3"))
    replies += [send_batch(http, graph, batch) for batch in BEFORE_CHECKPOINT]
    ok(http.get(f"/graphs/{graph}/clusters?n_clusters=3"))
    return replies


def after_the_checkpoint(http, graph):
    replies = [send_batch(http, graph, batch) for batch in AFTER_CHECKPOINT]
    return [*replies, send_file(http, graph, LATE_FILE)]


def send_batch(http, graph, batch):
    key = f"batch-{(BEFORE_CHECKPOINT + AFTER_CHECKPOINT).index(batch)}"
    # A key is tied to the body's bytes, and httpx's own JSON differs between its versions.
    body = json.dumps(batch)
    return http.post(f"/graphs/{graph}/updates", content=body, headers={"Idempotency-Key": key})


def send_file(http, graph, file):
    options, key = (LATE_OPTIONS, "late-file") if file == LATE_FILE else ({}, "file")
    headers = {"Idempotency-Key": key}
    return http.post(f"/graphs/{graph}/import", content=file, params=options, headers=headers)


def graph_at_the_checkpoint():
    graph = nx.Graph()
    for batch in [_as_batch(FILE), *BEFORE_CHECKPOINT]:
        apply(graph, batch)
    return graph


def final_graph():
    graph = graph_at_the_checkpoint()
    for batch in [*AFTER_CHECKPOINT, _as_batch(LATE_FILE)]:
        apply(graph, batch)
    return graph


def apply(graph, batch):
    """A batch's meaning, on a NetworkX graph."""
    graph.remove_nodes_from(map(str, batch.get("remove_nodes", [])))
    graph.remove_edges_from((str(a), str(b)) for a, b in batch.get("remove_edges", []))
    graph.add_nodes_from(map(str, batch.get("add_nodes", [])))
    for a, b, *weight in batch.get("add_edges", []):
        graph.add_edge(str(a), str(b), weight=float(weight[0]) if weight else 1.0)
    for a, b, weight in batch.get("increment_edges", []):
        before = graph.get_edge_data(str(a), str(b), {"weight": 0})["weight"]
        graph.add_edge(str(a), str(b), weight=before + weight)


def _as_batch(file):
    return {"add_edges": [line.split(",") for line in file.splitlines()[1:]]}
