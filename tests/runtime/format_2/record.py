"""How release 0.2.0 wrote `data.tar.xz`. It must never be written again: it stands for the data
that users already have. A later format gets a folder of its own.

    PYTHONPATH=RELEASE/service scripts/without-redis python -m tests.runtime.format_2.record

The archive holds the embedded server's data folder as a crash leaves it, a snapshot of each graph
at its checkpoint, a pickled `Tracker` of each, and what the release answered.
"""

import json
import pickle
import tarfile
import tempfile
from dataclasses import asdict
from pathlib import Path

from redis import Redis

from eigenstream import Tracker
from tests.runtime.format_1.record import CENTURY, portable
from tests.runtime.format_2 import story
from tests.support.replies import ok
from tests.support.server import Server


def record(folder):
    answers = {graph: {"writes": []} for graph in story.SETTINGS}
    with Server(folder, idempotency_ttl=CENTURY) as server:
        for graph, settings in story.SETTINGS.items():
            ok(server.http.put(f"/graphs/{graph}", json=settings), 201)
            answers[graph]["writes"] += _write(server.http, graph, story.BEFORE_CHECKPOINT)
            answers[graph]["snapshot"] = _read(server.http, graph)
            snapshot = server.http.get(f"/graphs/{graph}/snapshot").raise_for_status()
            (folder / f"{graph}.snapshot").write_bytes(snapshot.content)
    # Stopping wrote the checkpoints. The second server is killed, so that it writes none.
    with Server(folder, idempotency_ttl=CENTURY, checkpoint_after=CENTURY) as server:
        for graph in story.SETTINGS:
            logged = _write(server.http, graph, story.AFTER_CHECKPOINT)
            assert not all(reply["refined"] for reply in logged), "no real step in the log"
            answers[graph]["writes"] += logged
            answers[graph]["folder"] = _read(server.http, graph)
            answers[graph] |= ok(server.http.get(f"/graphs/{graph}/history"))
        server.kill()
        _check_what_is_stored(folder / "data" / "redis" / "redis.sock")
    for graph in story.SETTINGS:
        answers[graph]["pickle"] = _pickle_a_tracker(graph, folder / f"{graph}.pickle")
    (folder / "answers.json").write_text(json.dumps(answers))
    files = [f"{graph}.{kind}" for graph in story.SETTINGS for kind in ("snapshot", "pickle")]
    with tarfile.open(story.FOLDER / "data.tar.xz", "w:xz") as archive:
        for name in ["data", "answers.json", *files]:
            archive.add(folder / name, name, filter=portable)


def _write(http, graph, batches):
    """The replies. Labels are given and events are looked for all along."""
    replies = []
    for batch in batches:
        replies.append(ok(story.send(http, graph, batch)))
        ok(http.get(f"/graphs/{graph}/clusters?n_clusters=3"))
        ok(http.get(f"/graphs/{graph}/events"))
        if name := story.PINS.get(replies[-1]["version"]):
            ok(http.put(f"/graphs/{graph}/pins/{name}"), 201)
    return replies


def _read(http, graph):
    def get(route):
        return ok(http.get(f"/graphs/{graph}{route}"))

    pins, sides = get("/pins")["pins"], ("source", "target")
    return {
        "info": get(""),
        "pins": pins,
        "pinned": {
            query: get(f"/embedding?{query}")
            for pin in pins
            for query in (f"at={pin['name']}&side={side}" for side in sides)
        },
        "drift": get("/movers?since=before")["drift"],
        "events": get("/events")["events"],
        "clusters": {side: get(f"/clusters?n_clusters=3&side={side}") for side in sides},
    }


def _pickle_a_tracker(graph, path):
    tracker = Tracker(**story.SETTINGS[graph])
    for batch in story.BATCHES:
        if name := story.PINS.get(tracker.update(**batch).version):
            tracker.pin(name)
        clusters, events = tracker.clusters(3), tracker.events()
    drift = tracker.movers("before").drift
    tracker.central_nodes(measure="pagerank")
    path.write_bytes(pickle.dumps(tracker))
    pinned = tracker.embedding(at="before")
    return {
        "settings": tracker.settings,
        "offsets": tracker.offsets,
        "pins": [asdict(pin) for pin in tracker.pins()],
        "pinned": {"nodes": pinned.nodes, "vectors": pinned.vectors.tolist()},
        "drift": drift,
        "events": [asdict(event) for event in events],
        "labels": dict(zip(clusters.nodes, clusters.labels.tolist(), strict=True)),
    }


def _check_what_is_stored(socket):
    with Redis(unix_socket_path=str(socket)) as redis:
        for graph in story.SETTINGS:
            prefix = f"eigenstream:{{{graph}}}:"
            assert redis.hget(prefix + "head", "format") == b"2"
            for key in ("checkpoint", "clusterings", "pins", "events"):
                assert redis.exists(prefix + key), key
            assert int(redis.hget(prefix + "head", "logged")) > 0, "no entries after the checkpoint"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary))
