"""How release 0.1.0 wrote `data.tar.xz`. It must never be written again: it stands for the data
that users already have. A later format gets a folder of its own.

    PYTHONPATH=RELEASE/service scripts/without-redis python -m tests.runtime.format_1.record

The archive holds the embedded server's data folder as a crash leaves it, a snapshot of each graph
at its checkpoint, and what the release answered.
"""

import json
import tarfile
import tempfile
from pathlib import Path

from redis import Redis

from tests.runtime.format_1 import story
from tests.support.replies import ok
from tests.support.server import Server

# So that the keys are still remembered whenever the tests run.
CENTURY = 100 * 365 * 86_400


def record(folder):
    answers, writes = {}, {}
    with Server(folder, idempotency_ttl=CENTURY) as server:
        http = server.http
        for graph, settings in story.SETTINGS.items():
            ok(http.put(f"/graphs/{graph}", json=settings), 201)
            writes[graph] = story.before_the_checkpoint(http, graph)
            snapshot = http.get(f"/graphs/{graph}/snapshot").raise_for_status()
            (folder / f"{graph}.snapshot").write_bytes(snapshot.content)
    # Stopping wrote the checkpoints. The second server is killed, so that it writes none.
    with Server(folder, idempotency_ttl=CENTURY, checkpoint_after=CENTURY) as server:
        http = server.http
        for graph in story.SETTINGS:
            logged = story.after_the_checkpoint(http, graph)
            assert not all(ok(reply)["refined"] for reply in logged), "no real step in the log"
            answers[graph] = {
                "writes": [ok(reply) for reply in writes[graph] + logged],
                "clusters": ok(http.get(f"/graphs/{graph}/clusters?n_clusters=3")),
                "history": ok(http.get(f"/graphs/{graph}/history"))["history"],
                "settings": ok(http.get(f"/graphs/{graph}"))["settings"],
            }
        ok(http.put("/graphs/empty", json={"k": 2}), 201)
        ok(http.post("/graphs/log-only/updates", json={"add_edges": [["a", "b", 2]]}))
        ok(http.patch("/graphs/log-only", json={"k": 1}))
        server.kill()
        _check_what_is_stored(folder / "data" / "redis" / "redis.sock")
    (folder / "answers.json").write_text(json.dumps(answers))
    with tarfile.open(story.FOLDER / "data.tar.xz", "w:xz") as archive:
        for name in ["data", "answers.json", *(f"{graph}.snapshot" for graph in story.SETTINGS)]:
            archive.add(folder / name, name, filter=portable)


def _check_what_is_stored(socket):
    with Redis(unix_socket_path=str(socket)) as redis:
        for graph in story.SETTINGS:
            prefix = f"eigenstream:{{{graph}}}:"
            assert redis.hget(prefix + "head", "format") == b"1"
            assert redis.exists(prefix + "checkpoint", prefix + "clusterings") == 2
            assert int(redis.hget(prefix + "head", "logged")) > 0, "no entries after the checkpoint"


def portable(member):
    """Without the owner's name, and without the log, which names the machine's paths."""
    return None if member.name.endswith(".log") else member.replace(uname="", gname="", deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(temporary))
