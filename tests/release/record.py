"""Writes down what a release offers and answers, for the tests beside this file to hold.

Run it once for each release, from this checkout, with that release's source first on the path:

    PYTHONPATH=RELEASE/service python -m tests.release.record VERSION
"""

import json
import sys
import tempfile
from pathlib import Path

import eigenstream
from tests.release import conversation, refusals, second_conversation, surface
from tests.support.server import Server

RELEASES = Path(__file__).parent / "released"
# Each gives questions with their answers. All may share one server, on graphs of their own.
CONVERSATIONS = {
    "http": lambda server, _: conversation.over_http(server.http, "released-http"),
    "client": lambda server, folder: conversation.with_the_client(
        server.url, "released-client", folder
    ),
    "tracker": lambda *_: conversation.with_a_tracker(),
    "commands": lambda server, folder: conversation.on_the_command_line(
        server.url, "released-commands", folder
    ),
    "bad-requests": lambda server, _: refusals.in_requests(server.http, "released-refusals"),
    "limits-and-storage": lambda _, folder: refusals.at_limits_and_in_storage(folder),
    "second-http": lambda server, _: second_conversation.over_http(server.http, "second-http"),
    "second-client": lambda server, _: second_conversation.with_the_client(
        server.url, "second-client"
    ),
    "second-tracker": lambda *_: second_conversation.with_a_tracker(),
    "second-commands": lambda server, folder: second_conversation.on_the_command_line(
        server.url, "second-commands", folder
    ),
    "consumer": lambda server, folder: second_conversation.with_a_consumer(
        server.url, "released-consumer", folder
    ),
}


def write(path, entries):
    """JSON with one entry to a line."""
    lines = (json.dumps({key: value}, ensure_ascii=False)[1:-1] for key, value in entries)
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def record(target, scratch):
    target.mkdir(parents=True, exist_ok=True)
    with Server(scratch / "server") as server:
        for name, converse in CONVERSATIONS.items():
            write(target / f"{name}.json", converse(server, scratch))
        write(target / "surface.json", sorted(surface.describe(server.http).items()))


if __name__ == "__main__":
    (version,) = sys.argv[1:]
    print(f"Recording {Path(eigenstream.__file__).parent} as {version}")
    with tempfile.TemporaryDirectory() as temporary:
        record(RELEASES / version, Path(temporary))
