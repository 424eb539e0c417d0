"""Questions on what release 0.2.0 added: pins, direction, time, groups, events and offsets.

As in `conversation.py`, every answer has one right value. Add questions freely, but change none.
"""

import itertools
import json
import os
from functools import partial
from unittest import mock

import eigenstream
from tests.release.conversation import EDGES, plain, plain_reply, run_command
from tests.release.refusals import problem
from tests.support.redis_server import RedisServer

DAY = 86_400
# Uneven weights leave no ties among the members of the group, or among the nodes around it.
CYCLE = [[node, (node + 1) % 1000, 1 + node / 3000] for node in range(1000)]
CLIQUE = [[f"q{a}", f"q{b}", 1 + (a + b) / 40] for a, b in itertools.combinations(range(12), 2)]
FOLLOWS = [*EDGES, ["b", "a", 0.75], ["é", 7, 3.5], ["007", 7, 0.6], ["c", "a", 1.1]]
FOLLOWS += [["c", "é", 0.35], ["é", "b", 0.2], ["e", "c", 1.3], ["b", "e", 0.8]]
SIDES = [{"side": "source"}, {"side": "target"}]

# Each story has its graph's settings, and then its steps: a method's name, and its arguments.
STORIES = {
    "analysis": (
        {"k": 8, "regularization": 0.5},
        ("update", {"add_edges": EDGES}),
        ("central_nodes", {"measure": "pagerank"}),
        ("central_nodes", {"measure": "pagerank", "damping": 0.5, "from_nodes": ["a", "é"]}),
        ("central_nodes", {"nodes": ["é", "a"]}),
        ("embedding", {"dims": 2, "polish": True}),
        ("embedding", {"dims": 2, "linked_to": ["a", "b"]}),
        ("similar_nodes", {"top": 3, "dims": 3, "linked_to": ["a", "b"]}),
        ("similar_nodes", {"node": "a", "top": 3, "dims": 3, "polish": False}),
        ("recommendations", {"node": "d"}),
        ("recommendations", {"node": "d", "exclude": ["é"]}),
        ("recommendations", {"linked_to": ["a"], "among": ["b", "d"]}),
    ),
    "pins": (
        {"k": 3},
        ("update", {"add_edges": EDGES}),
        ("pin", {"name": "first"}),
        ("pin", {"name": "first"}),
        ("update", {"add_edges": [["a", 7, 1.75], ["new", "b"]], "remove_nodes": ["c"]}),
        ("pin", {"name": "second"}),
        ("pins", {}),
        ("embedding", {"at": "first"}),
        ("embedding", {"align": "first"}),
        ("embedding", {"align": "first", "dims": 2, "scale": "sqrt", "nodes": ["new", "a"]}),
        ("embedding", {"align": "first", "operator": "laplacian"}),
        ("movers", {"since": "first"}),
        ("movers", {"since": "first", "top": 2, "measure": "euclidean", "scale": "full"}),
        ("delete_pin", {"name": "first"}),
        ("movers", {"since": "first"}),
        ("pin", {"name": "-"}),
    ),
    "direction": (
        {"k": 3, "directed": True, "regularization": 0.5},
        ("update", {"add_edges": [*FOLLOWS, ["fan", "a", 0.3], ["d", "star", 0.4]]}),
        *(("embedding", side) for side in SIDES),
        ("embedding", {"nodes": ["star", "a"]}),
        ("embedding", {"operator": "normalized_laplacian", "dims": 2}),
        ("embedding", {"operator": "laplacian"}),
        *(("central_nodes", {"top": 3, "measure": "eigenvector"} | side) for side in SIDES),
        ("central_nodes", {"top": 3}),
        ("central_nodes", {"top": 3, "measure": "pagerank"}),
        *(("similar_nodes", {"node": "a", "top": 2} | side) for side in SIDES),
        *(("clusters", {"n_clusters": 2} | side) for side in SIDES),
        ("recommendations", {"node": "fan", "top": 2}),
        ("pin", {"name": "first"}),
        ("update", {"remove_edges": [["b", "a"], ["d", "a"]], "add_edges": [["c", 7, 0.9]]}),
        *(("movers", {"since": "first", "top": 2} | side) for side in SIDES),
        ("configure", {"directed": False}),
    ),
    "time": (
        {"k": 2, "window": 7 * DAY, "half_life": 2 * DAY},
        ("update", {"increment_edges": EDGES, "time": "2024-01-01"}),
        ("update", {"increment_edges": [["a", "b", 2], ["b", "e", 1]], "time": "2024-01-05"}),
        ("embedding", {"dims": 1}),
        ("update", {"add_edges": [{"source": "x", "target": "y", "time": 0}], "time": 0}),
        ("update", {"time": "2024-01-08"}),
        ("embedding", {"dims": 1}),
        ("update", {"time": 1e11}),
        ("configure", {"window": None, "half_life": None}),
        ("update", {"time": "2024-06-01"}),
        ("embedding", {"dims": 1}),
    ),
    "groups": (
        {"k": 4, "alerts": True},
        ("update", {"add_edges": CYCLE, "time": 1000}),
        ("dense_groups", {}),
        ("events", {}),
        ("update", {"add_edges": CLIQUE, "time": 2000}),
        ("dense_groups", {"top": 1}),
        ("events", {}),
        ("events", {"after": 1}),
    ),
    "offsets": (
        {"k": 2},
        ("update", {"add_edges": EDGES, "offsets": {"ledger": [None, 120], "log": [None, "7-0"]}}),
        ("update", {"add_edges": EDGES, "offsets": {"ledger": [None, 120]}}),
        ("update", {"offsets": {"ledger": [120, 180], "log": ["7-0", None]}}),
        ("update", {"offsets": {"ledger": [180, -1]}}),
    ),
}


def with_a_tracker():
    for story, (settings, *steps) in STORIES.items():
        tracker = eigenstream.Tracker(**settings)
        yield from _with_methods(story, steps, partial(getattr, tracker))
        yield f"{story}: the end", {"clock": tracker.time, "offsets": tracker.offsets}


def with_the_client(url, prefix):
    def method(graph, name):
        if name == "events":
            return lambda **query: list(client.events(graph, follow=False, **query))
        return partial(getattr(client, name), graph)

    with eigenstream.Client(url) as client:
        for story, (settings, *steps) in STORIES.items():
            client.create(graph := f"{prefix}-{story}", **settings)
            yield from _with_methods(story, steps, partial(method, graph))
            info = client.info(graph)
            yield f"{story}: the end", plain(info) | {"clock": info.time}


def _with_methods(story, steps, method):
    for number, (name, arguments) in enumerate(steps, 1):
        try:
            result = method(name)(**arguments)
        except eigenstream.EigenstreamError as error:
            answer = [type(error).__name__, error.status, error.code]
        else:
            answer = plain(result)
            if name == "update":
                answer["clock"] = result.time
        yield f"{story} {number}: {name}", answer


def over_http(http, prefix):
    for story, (settings, *steps) in STORIES.items():
        path = f"/graphs/{prefix}-{story}"
        yield f"{story}: create", plain_reply(http.put(path, json=settings))
        for number, (name, arguments) in enumerate(steps, 1):
            reply = _request(http, path, name, arguments)
            yield f"{story} {number}: {name}", (plain_reply if reply.is_success else problem)(reply)
        yield f"{story}: the end", plain_reply(http.get(path))
    yield (
        "an aligned file",
        plain_reply(http.get(f"/graphs/{prefix}-pins/embedding?align=second&format=npz")),
    )
    for number in range(17):
        reply = http.put(f"/graphs/{prefix}-offsets/pins/{number}")
    yield "a pin too many", problem(reply)
    listening = {"Accept": "text/event-stream", "Last-Event-ID": "0"}
    with http.stream("GET", f"/graphs/{prefix}-groups/events", headers=listening) as stream:
        fields = {}
        for name, _, value in (line.partition(": ") for line in stream.iter_lines()):
            if name in ("id", "event", "data"):
                fields[name] = plain(json.loads(value)) if name == "data" else value
            elif "data" in fields:
                break
    yield "the stream of events", fields


def _request(http, path, name, arguments):
    match name:
        case "update":
            return http.post(f"{path}/updates", json=arguments)
        case "configure":
            return http.patch(path, json=arguments)
        case "pin":
            return http.put(f"{path}/pins/{arguments['name']}")
        case "delete_pin":
            return http.delete(f"{path}/pins/{arguments['name']}")
    singular = {"nodes": "node", "from_nodes": "from_node"}
    query = {singular.get(key, key): value for key, value in arguments.items()}
    return http.get(f"{path}/{name.replace('_', '-')}", params=query)


def on_the_command_line(url, graph, folder):
    def run(*words):
        with mock.patch.dict(os.environ, EIGENSTREAM_URL=url):
            status, text = run_command(*words, "--json")
        return {"exit": status, "lines": plain([json.loads(line) for line in text.splitlines()])}

    def file(name, edges):
        rows = "".join(f"{a},{b},{weight},2024-01-01\n" for a, b, weight in edges)
        (folder / name).write_text("source,target,weight,time\n" + rows, "utf-8")
        return folder / name

    follows, snapshot = file("follows.csv", FOLLOWS), folder / "saved.eigenstream"
    new = "--graph", graph, "--k", 3, "--directed", "--window", "7d", "--half-life", "36h"
    yield "dry run", run("import", follows, "--directed", "--dry-run")
    yield "import", run("import", follows, *new)
    yield "describe", run("describe", graph)
    yield "top", run("top", graph, "-n", 2, "--measure", "eigenvector", "--side", "source")
    yield "pagerank", run("top", graph, "--measure", "pagerank", "--from-node", "a", "--node", "d")
    yield "similar", run("similar", graph, "a", "-n", 2, "--side", "target")
    yield "pin", run("pin", graph, "first", "--if-version", 1)
    yield "pins", run("pin", graph)
    yield "more", run("import", file("more.csv", [["c", 7, 0.9]]), "--graph", graph)
    yield "movers", run("movers", graph, "-n", 2)
    yield "recommend", run("recommend", graph, "d", "-n", 1, "--exclude", "a")
    yield "backup", run("backup", graph, snapshot)
    yield "delete a pin", run("pin", graph, "first", "--delete")
    yield "restore over it", run("restore", graph, snapshot)
    yield "delete", run("delete", graph, "--if-version", 2)
    yield "restore", run("restore", graph, snapshot)

    with eigenstream.Client(url) as client:
        client.create(watched := f"{graph}-watched", k=4, alerts=True)
        client.update(watched, add_edges=CYCLE + CLIQUE, time=1000)
        assert list(client.events(watched, follow=False)), "`watch` would wait for ever"
    yield "groups", run("groups", watched, "-n", 1)
    yield "watch", run("watch", watched, "--count", 1)


def with_a_consumer(url, graph, folder):
    messages = [
        {"source": "a", "target": "b", "weight": 2, "time": "2024-01-01"},
        {"source": "a", "target": "b", "weight": 3, "time": "2024-01-02"},
        {"source": "a", "target": "b", "wieght": 1},
        {"batch": json.dumps({"add_edges": [["b", "a", 4]], "time": "2024-01-03"})},
    ]
    letters = folder / "letters.jsonl"
    with RedisServer(folder / "source") as redis, eigenstream.Client(url) as client:
        for number, fields in enumerate(messages, 1):
            redis.client.xadd("edges", fields, id=f"{number}-0")
        status, text = run_command(
            *("consume", "redis", "--source-url", redis.url, "--stream", "edges", "--url", url),
            *("--graph", graph, "--name", "ledger", "--duplicates", "sum", "--batch-size", 100),
            *("--k", 2, "--tolerance", 0.01, "--directed", "--window", "7d", "--half-life", "1d"),
            *("--dead-letters", letters, "--until-caught-up", "--report-every", 60, "--json"),
        )
        report = json.loads(text.splitlines()[-1])
        info = client.info(graph)
        yield "exit", status
        # How the messages fall into batches is free, and so is the version.
        yield "report", {key: report[key] for key in ("graph", "messages", "dead_letters", "lag")}
        yield "report's fields", dict.fromkeys(report)
        yield "graph", {"settings": info.settings, "offsets": info.offsets, "clock": info.time}
        yield "weights", plain(client.embedding(graph).eigenvalues)
    yield "dead letters", plain([json.loads(line) for line in letters.read_text().splitlines()])
