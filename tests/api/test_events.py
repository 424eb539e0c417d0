"""Events over HTTP, with `Client` and on the command line."""

import asyncio
import json
import threading
from contextlib import closing
from itertools import islice

import pytest

from eigenstream import Client
from eigenstream.api.http import event_stream
from eigenstream.cli import main
from eigenstream.errors import BusyError, NotFoundError
from tests.support.groups import SETTINGS, background, ids, ring
from tests.support.server import Server

STREAM = {"Accept": "text/event-stream"}


def with_a_ring(client, graph):
    client.create(graph, **SETTINGS)
    client.update(graph, add_edges=background() + ring(range(30)))


def test_a_stream_resumes_after_an_id_and_brings_the_last_batchs_group(server, graph_id, path):
    with Client(server.url) as client:
        with_a_ring(client, graph_id)
        headers = STREAM | {"Last-Event-ID": "1"}
        with server.http.stream("GET", f"{path}/events?after=0", headers=headers) as reply:
            client.update(graph_id, add_edges=ring(range(100, 130)))
            lines = (line for line in reply.iter_lines() if line.strip(":"))
            assert next(lines) == "id: 2"
            event = json.loads(next(lines).removeprefix("data: "))
            assert server.http.get(f"{path}/events?after=1").json()["events"] == [event]
            assert (event["version"], set(event["nodes"])) == (2, ids(range(100, 130)))
            client.delete(graph_id)
            assert list(lines) == []
        with pytest.raises(NotFoundError):
            next(client.events(graph_id))
    refusal = server.http.get(f"{path}/events", headers=STREAM | {"Last-Event-ID": "x"})
    assert (refusal.status_code, refusal.json()["code"]) == (422, "invalid_header")


def test_a_listener_starts_over_on_a_graph_that_was_made_again(server, graph_id, path, capsys):
    with Client(server.url) as client:
        client.create(graph_id, **SETTINGS)
        odd = {0: "a\u009b", 1: "b\u202e\x7f"}
        members = [[odd.get(end, end) for end in edge] for edge in ring(range(30))]
        client.update(graph_id, add_edges=background() + members)
        headers = STREAM | {"Last-Event-ID": "3"}
        with server.http.stream("GET", f"{path}/events", headers=headers) as reply:
            *told, data = islice((line for line in reply.iter_lines() if line.strip(":")), 5)
        assert told == ["event: reset", "id: 0", "data", "id: 1"]
        assert data.isascii()
        assert data.isprintable()
        assert {*odd.values()} < {*json.loads(data.removeprefix("data: "))["nodes"]}
        assert main(["watch", graph_id, "--after", "3", "--count", "1", "--url", server.url]) == 0
        assert "start over" in capsys.readouterr().err

        with closing(client.events(graph_id)) as events:
            assert next(events).id == 1
            client.delete(graph_id)
            with_a_ring(client, graph_id)
            client.update(graph_id, add_edges=ring(range(100, 130)))
            assert [event.id for event in islice(events, 2)] == [1, 2]


def test_the_commands_print_groups_and_events(server, graph_id, capsys):
    with Client(server.url) as client:
        with_a_ring(client, graph_id)
    assert main(["watch", graph_id, "--count", "1", "--url", server.url]) == 0
    assert "version 1  a dense group of 30 nodes: " in capsys.readouterr().out
    assert main(["groups", graph_id, "--url", server.url]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split()[:3] == ["1", "30", "70%"]


def test_listeners_are_limited_and_end_with_the_server_and_a_client_goes_on(tmp_path):
    with Server(tmp_path, max_listeners=1) as server, Client(server.url) as client:
        with_a_ring(client, "g")
        with (
            server.http.stream("GET", "/graphs/g/events", headers=STREAM),
            pytest.raises(BusyError, match="MAX_LISTENERS"),
        ):
            next(client.events("g", after=1))
        events = client.events("g")
        assert next(events).id == 1
        with server.http.stream("GET", "/graphs/g/events", headers=STREAM) as reply:
            assert reply.status_code == 200
            assert server.stop() == 0
            assert reply.read().count(b"data: ") == 1  # A stream that was cut off would raise.
        coming = []
        listener = threading.Thread(target=lambda: coming.append(next(events)), daemon=True)
        listener.start()
        server.start()
        client.update("g", add_edges=ring(range(100, 130)))
        listener.join(60)
        events.close()
        assert [event.id for event in coming] == [2]
        assert "Traceback" not in server.log


def test_a_listener_that_takes_nothing_is_dropped(monkeypatch):
    monkeypatch.setattr(event_stream, "SEND_SECONDS", 0.01)
    listeners = event_stream.Listeners(1)

    async def serve():
        dropped = asyncio.Event()

        async def events():
            yield None

        async def receive():
            await dropped.wait()
            return {"type": "http.disconnect"}

        async def send(message):
            if "body" in message:
                await asyncio.Future()

        stream = event_stream.EventStream(events(), listeners, lambda: True)
        await asyncio.wait_for(stream({"abort_connection": dropped.set}, receive, send), 20)
        return dropped.is_set()

    assert (asyncio.run(serve()), listeners.count) == (True, 0)
