"""What a program says to each way in, and the answers in a form that can be compared.

The graph is small, its eigenvalues are distinct and its two groups are plain, so every answer has
one right value. Add questions freely, but change none: the releases' answers are on record.
"""

import contextlib
import csv
import dataclasses
import gzip
import io
import json
import os
import runpy
import sys
from unittest import mock

import numpy as np

import eigenstream

EDGES = [
    *(["a", "b", 3], ["a", "c", 2], ["b", "c", 2.5], ["a", "d", 1.5], ["c", "d", 1], ["b", "d", 2]),
    *(["d", 7, 0.25], [7, "007", 2], [7, "é", 1.5], ["007", "é", 1.25]),
]
# Each key undoes or builds on the one before, so the answer shows their order.
CHANGES = {
    "remove_nodes": ["c", "absent"],
    "remove_edges": [["a", "b"]],
    "add_nodes": ["alone"],
    "add_edges": [
        ["a", "b", 9],
        {"source": "b", "target": "a", "weight": 4},
        ["c", "a"],
        ["b", "b"],
    ],
    "increment_edges": [["a", "b", 0.5], ["c", "b", 2], ["d", 7, -0.25], ["é", "d", 0.125]],
}
FILE = (
    b"from,to,weight,date\nx,y,2,2024-01-02\ny,z,1,2024-01-01\ny,x,3,2024-01-03\nz,z,1,2024-01-04\n"
)
# Each read's route and its parameters, which are also the method and its arguments.
READS = [
    ("embedding", {}),
    ("embedding", {"dims": 2, "scale": "sqrt"}),
    ("embedding", {"dims": 1, "scale": "full"}),
    ("embedding", {"dims": 3, "operator": "laplacian"}),
    ("embedding", {"dims": 3, "operator": "normalized_laplacian"}),
    ("central-nodes", {}),
    ("central-nodes", {"top": 3, "measure": "subgraph_diagonal", "beta": 0.5, "dims": 3}),
    ("central-nodes", {"top": 2, "measure": "eigenvector"}),
    ("similar-nodes", {"node": "a", "top": 3, "dims": 3}),
    ("similar-nodes", {"node": "a", "top": 2, "dims": 3, "operator": "normalized_laplacian"}),
    ("clusters", {}),
    ("clusters", {"n_clusters": 2}),
]
# Of these only the type is promised, or the wording is free.
UNSETTLED = ("elapsed_ms", "time", "refined", "next_cursor", "warnings", "detail", "bytes", "file")
HEADERS = ("content-type", "etag", "idempotent-replayed")


def over_http(http, graph):
    path = f"/graphs/{graph}"
    keyed = {"json": CHANGES, "headers": {"Idempotency-Key": "k", "If-Match": '"1"'}}
    packed = {
        "content": gzip.compress(json.dumps({"add_edges": EDGES}).encode()),
        "headers": {"Content-Encoding": "gzip"},
    }

    def ask(method, route="", **request):
        return plain_reply(http.request(method, path + route, **request))

    yield "create", ask("PUT", json={"k": 8, "regularization": 0.5})
    yield "create again", ask("PUT", json={"k": 8, "regularization": 0.5})
    yield "update", ask("POST", "/updates", **packed)
    for route, query in READS:
        yield f"{route} {query}", ask("GET", f"/{route}", params=query)
    yield "named nodes", ask("GET", "/clusters?n_clusters=2&node=%C3%A9&node=a")
    cursor = http.get(f"{path}/clusters?limit=4").json()["next_cursor"]
    yield "second page", ask("GET", "/clusters", params={"limit": 4, "cursor": cursor})
    for route in ("/embedding?dims=2&format=", "/clusters?format="):
        yield from ((route + kind, ask("GET", route + kind)) for kind in ("npz", "csv"))
    yield "keyed update", ask("POST", "/updates", **keyed)
    yield "its repeat", ask("POST", "/updates", **keyed)
    yield "configure", ask("PATCH", json={"k": 3, "operators": ["adjacency"]})
    yield "embedding after it", ask("GET", "/embedding?node=a&node=c&node=alone")
    yield "history", ask("GET", "/history")
    listed = http.get("/graphs?unknown=1").json()["graphs"]
    yield "list", plain([entry for entry in listed if entry["graph"] == graph])
    snapshot = http.get(f"{path}/snapshot").content
    yield "delete", ask("DELETE", headers={"If-Match": '"2"'})
    yield "restore", ask("PUT", "/snapshot", content=snapshot)
    yield "restore over it", ask("PUT", "/snapshot", content=snapshot)
    yield "describe", ask("GET")
    for query in ({}, {"duplicates": "sum", "self_loops": "drop"}, {"weight": "none"}):
        http.delete(path)
        yield f"import {query}", ask("POST", "/import", content=FILE, params=query)
        yield f"imported {query}", ask("GET", "/embedding?dims=1")
    yield "auto regularization", ask("GET", "/embedding?dims=1&operator=normalized_laplacian")
    for route in ("/healthz", "/readyz"):
        yield route, plain_reply(http.get(route))
    for route in ("/", "/docs", "/openapi.json", "/metrics"):
        yield route, http.get(route).status_code


def with_the_client(url, graph, folder):
    with eigenstream.Client(url) as client:
        yield "create", plain(client.create(graph, k=8, regularization=0.5))
        yield from _with_methods(client, graph)
        client.export(graph, folder / "snapshot", "snapshot")
        yield "delete", client.delete(graph)
        yield "restore", plain(client.restore(graph, folder / "snapshot"))
        yield "info", plain(client.info(graph))
        yield "graphs", plain([info for info in client.graphs() if info.graph == graph])


def with_a_tracker():
    tracker = eigenstream.Tracker(k=8, regularization=0.5)
    yield from _with_methods(tracker)
    for name in ("nodes", "node_count", "edge_count", "version", "settings"):
        yield name, plain(getattr(tracker, name))
    yield "matrix_function", plain(tracker.matrix_function(np.cos, np.ones(tracker.node_count)))


def _with_methods(target, *graph):
    yield "update", plain(target.update(*graph, add_edges=EDGES))
    for route, query in READS:
        yield f"{route} {query}", plain(getattr(target, route.replace("-", "_"))(*graph, **query))
    try:
        target.embedding(*graph, ["absent"])
    except LookupError as error:
        yield "a missing node", [type(error).__name__, error.status, error.code]
    yield "changes", plain(target.update(*graph, **CHANGES))
    yield "import_file", plain(target.import_file(*graph, FILE, duplicates="sum"))
    yield "configure", plain(target.configure(*graph, k=2))
    yield "embedding after it", plain(target.embedding(*graph, ["y", "a"]))


def on_the_command_line(url, graph, folder):
    edges, timed, saved = (folder / name for name in ("edges.txt", "timed.csv", "saved.csv"))
    edges.write_text("".join(f"{a} {b} {weight}\n" for a, b, weight in EDGES), "utf-8")
    timed.write_bytes(FILE)

    def run(*words):
        with mock.patch.dict(os.environ, EIGENSTREAM_URL=url):
            status, text = run_command(*words, "--json")
        lines = [] if status == 2 else filter(None, text.splitlines())
        return {"exit": status, "lines": plain([json.loads(line) for line in lines])}

    yield "import", run("import", edges, "--graph", graph, "--k", 8, "--tolerance", 0.01)
    yield "top", run("top", graph)
    yield "top with flags", run("top", graph, "-n", 2, "--beta", 0.5, "--dims", 2)
    yield "clusters", run("clusters", graph, "-n", 2)
    yield "export", run("export", graph, saved, "--dims", 2, "--scale", "sqrt")
    yield "exported", _table(saved.read_text("utf-8"))
    yield "replay", run("replay", timed, "--graph", graph, "--batch-size", 2)
    yield "an error", run("top", "absent")
    yield "bad usage", run("top")


def run_command(*words):
    """The exit code and the output of `python -m eigenstream`, run in this process."""
    output = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["eigenstream", *map(str, words)]),
        contextlib.redirect_stdout(output),
        contextlib.redirect_stderr(output),
    ):
        try:
            runpy.run_module("eigenstream", run_name="__main__")
        except SystemExit as end:
            return end.code, output.getvalue()
    return 0, output.getvalue()


def plain_reply(reply):
    media = reply.headers.get("content-type", "")
    if "json" in media:
        body = plain(reply.json())
    elif "csv" in media:
        body = _table(reply.text)
    else:
        body = plain(dict(np.load(io.BytesIO(reply.content)))) if reply.content else None
    headers = {name: reply.headers[name] for name in HEADERS if name in reply.headers}
    return {"status": reply.status_code, **headers, "body": body}


def _table(text):
    header, *rows = csv.reader(io.StringIO(text))
    numbers = [[float(cell) for cell in row[1:]] for row in rows]
    return plain({"header": header, "nodes": [row[0] for row in rows], "vectors": numbers})


def plain(value, name=None):
    """As JSON values, without what two correct releases may answer differently."""
    if dataclasses.is_dataclass(value):
        names = [key for key in dir(value) if key[0] != "_" and not callable(getattr(value, key))]
        return {"type": type(value).__name__} | plain({key: getattr(value, key) for key in names})
    if isinstance(value, dict):
        return {key: plain(part, key) for key, part in value.items()}
    if name in UNSETTLED and value is not None:
        return type(value).__name__
    if name == "residual":
        return "within the tolerance" if 0 <= value <= 0.05 else value
    if isinstance(value, np.ndarray):
        return {"array of": value.dtype.kind, "values": plain(value.tolist(), name)}
    if name == "vectors":
        # An eigenvector's sign is free: make its largest entry positive.
        largest = [max(column, key=abs) for column in zip(*value, strict=True)]
        value = (np.array(value) * np.sign(largest)).tolist()
    if isinstance(value, list):
        return [plain(part) for part in value]
    return round(value, 7) + 0.0 if isinstance(value, float) else value
