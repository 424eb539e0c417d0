"""Both clients behind a relay that loses replies or turns requests away."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from eigenstream import Client, errors
from eigenstream.client import async_transport, transport


class Relay(BaseHTTPRequestHandler):
    """Takes its next fault from the server's list: "lose", "cut" or a status."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int):
            status, content = fault, b"<html>from a proxy</html>"
        else:
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            reply = self.server.behind.request(
                self.command, self.path, content=body, headers=headers
            )
            status, content = reply.status_code, reply.content
        if fault != "lose":
            self.send_response(status)
            self.send_header("Content-Length", len(content))
            self.send_header("Retry-After", 2)
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    do_GET = do_POST = do_DELETE = relay

    def log_message(self, *_):
        pass


@pytest.fixture
def pauses(monkeypatch):
    taken = []

    async def take(seconds):
        taken.append(seconds)

    monkeypatch.setattr(transport, "sleep", taken.append)
    monkeypatch.setattr(async_transport, "sleep", take)
    return taken


@pytest.fixture
def relayed(server, pauses, connect):
    with ThreadingHTTPServer(("127.0.0.1", 0), Relay) as relay:
        relay.faults, relay.behind = [], server.http
        threading.Thread(target=relay.serve_forever, args=(0.01,), daemon=True).start()
        with connect(f"http://127.0.0.1:{relay.server_port}", retries=3) as client:
            yield client, relay.faults
        relay.shutdown()


def test_a_batch_whose_reply_is_lost_applies_once(relayed, graph_id):
    client, faults = relayed
    faults += ["lose", "cut", 502]
    assert client.update(graph_id, increment_edges=[("a", "b")], if_version=0).version == 1
    faults += ["lose"]
    assert client.import_file(graph_id, b"c,d,0.5\n").version == 2
    faults += ["cut"]
    np.testing.assert_allclose(client.embedding(graph_id).eigenvalues, [1, -1, 0.5, -0.5])


def test_a_delete_whose_reply_is_lost_succeeds(relayed, graph_id):
    client, faults = relayed
    client.update(graph_id, add_nodes=["a"])
    faults += ["lose"]
    client.delete(graph_id)
    assert graph_id not in [info.graph for info in client.graphs()]


def test_giving_up_names_the_key_that_makes_another_try_safe(relayed, graph_id):
    client, faults = relayed
    faults += ["lose"] * 4
    with pytest.raises(errors.UnavailableError, match="may have been applied") as caught:
        client.update(graph_id, increment_edges=[("a", "b")])
    key = caught.value.detail.split()[-1].rstrip(".")
    assert client.update(graph_id, increment_edges=[("a", "b")], idempotency_key=key).version == 1


def test_the_client_waits_as_long_as_it_is_told(relayed, pauses):
    client, faults = relayed
    faults += [429] * 4
    with pytest.raises(errors.BusyError):
        client.graphs()
    assert pauses == [2, 2, 2]


@pytest.mark.parametrize("status", [200, 301, 404, 500])
def test_another_kind_of_server_is_named_and_not_asked_again(relayed, pauses, status):
    client, faults = relayed
    faults += [status]
    with pytest.raises(errors.EigenstreamError, match="an Eigenstream server"):
        client.graphs()
    assert pauses == []


def test_no_server_is_an_error_that_says_how_to_start_one(pauses, connect):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with (
            connect(f"http://ann:secret@127.0.0.1:{closed.getsockname()[1]}") as client,
            pytest.raises(errors.UnavailableError, match="eigenstream serve") as caught,
        ):
            client.update("g", add_nodes=["a"])
    assert len(pauses) == 5
    assert "secret" not in caught.value.detail
    assert "may have been applied" not in caught.value.detail


@pytest.mark.parametrize("url", ["redis://localhost", "http://", "localhost:port"])
def test_a_bad_url_is_refused_at_once(url):
    with pytest.raises(errors.InvalidInputError, match="not a server's URL"):
        Client(url)
