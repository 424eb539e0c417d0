"""The client's exchanges need no connection of their own, so any driver can run them."""

import inspect
import typing

import httpx
import networkx as nx
import pytest

from eigenstream import AsyncClient, Client, errors
from eigenstream.client.exchanges import Endpoint, Pause, Read
from eigenstream.results import Embedding


def test_retries_and_waits_are_decided_with_no_connection():
    exchange = Endpoint("http://127.0.0.1:1", "", 60, retries=2).json("GET", "/graphs")
    request = next(exchange)
    assert 0 < exchange.throw(httpx.ConnectError("refused")).seconds <= 0.1
    assert next(exchange) == request
    assert isinstance(exchange.send(httpx.Response(429, headers={"Retry-After": "7"})), Read)
    assert exchange.send(b"") == Pause(7)
    assert next(exchange) == request
    with pytest.raises(errors.UnavailableError, match="did not answer in time"):
        exchange.throw(httpx.ReadTimeout("slow"))


@pytest.mark.parametrize("kind", [Client, AsyncClient])
def test_a_method_shows_its_own_signature_text_and_result(kind):
    assert typing.get_type_hints(kind.embedding)["return"] is Embedding
    for name, method in inspect.getmembers(kind, inspect.isfunction):
        if not name.startswith("_"):
            assert (method.__name__, bool(method.__doc__)) == (name, True)
            assert "Send" not in str(inspect.signature(method))


@pytest.mark.parametrize(
    ("edges", "methods"),
    [
        ([("a", "b")], ["POST"]),
        (nx.DiGraph(["ab"]).edges, ["POST"]),
        (nx.Graph(["ab"]), ["GET", "POST"]),
    ],
)
def test_an_update_asks_for_the_direction_only_if_that_matters(server, graph_id, edges, methods):
    sent = []
    with Client(server.url) as client:
        client._transport._http.event_hooks["request"].append(sent.append)
        client.update(graph_id, add_edges=edges)
    assert [request.method for request in sent] == methods
