"""The client's exchanges need no connection of their own, so any driver can run them."""

import asyncio
import inspect
import typing
from contextlib import AsyncExitStack, aclosing, closing

import httpx
import networkx as nx
import numpy as np
import pytest

from eigenstream import Client, errors
from eigenstream.client.exchanges import Endpoint, Give, Pause, Read, Send
from eigenstream.client.methods import Methods
from eigenstream.results import Embedding
from tests.support import groups


class TinyAsyncClient(Methods):
    """All that an asynchronous client needs. It is its own transport."""

    def __init__(self, url, retries=0):
        self._endpoint, self._transport = Endpoint(url, "", 60, retries), self
        self.http, self.pauses = httpx.AsyncClient(**self._endpoint.connection), []

    async def run(self, exchange):
        result = []
        assert not [item async for item in self.relay(exchange, result.append)]
        return result[0]

    async def relay(self, exchange, on_result=lambda _: None):
        resume, outcome = exchange.send, None
        async with AsyncExitStack() as open_reply:
            with closing(exchange):
                while True:
                    try:
                        step = resume(outcome)
                    except StopIteration as end:
                        on_result(end.value)
                        return
                    resume, outcome = exchange.send, None
                    try:
                        match step:
                            case Send(method, path, body, options):
                                await open_reply.aclose()
                                body = body if isinstance(body, bytes | None) else pieces(body)
                                sending = self.http.stream(method, path, content=body, **options)
                                outcome = await open_reply.enter_async_context(sending)
                                chunks = outcome.aiter_bytes()
                            case Read():
                                outcome = await anext(chunks, b"")
                            case Pause(seconds):
                                self.pauses.append(seconds)
                            case Give(item):
                                yield item
                    except Exception as error:
                        resume, outcome = exchange.throw, error


async def pieces(upload):
    for piece in upload:
        yield piece


def test_an_async_driver_gets_the_same_answers(server, graph_id, tmp_path):
    many = list(range(groups.NODES))  # more than a URL holds, and some have no edge on a side

    async def converse():
        client = TinyAsyncClient(server.url)
        async with client.http:
            await client.create(graph_id, directed=True, **groups.SETTINGS)
            await client.update(graph_id, add_edges=groups.background(), add_nodes=many)
            assert (await client.import_file(graph_id, b"a,b\n")).version == 2
            await client.export(graph_id, tmp_path / "snapshot", "snapshot")
            before = await client.restore(graph_id, tmp_path / "snapshot")
            async with aclosing(client.events(graph_id)) as events:
                ring = nx.complete_graph("stuvwxyzSTUV")
                update, event = await asyncio.gather(
                    client.update(graph_id, add_edges=ring), asyncio.wait_for(anext(events), 60)
                )
            assert update.edge_count == before.edge_count + 2 * ring.number_of_edges()
            assert set(event.nodes) == set(ring)
            with pytest.raises(errors.NotFoundError):
                await client.embedding(graph_id, ["absent"])
            return await client.embedding(graph_id, many), event

    embedding, event = asyncio.run(converse())
    with Client(server.url) as client:
        np.testing.assert_array_equal(embedding.vectors, client.embedding(graph_id, many).vectors)
        assert list(client.events(graph_id, follow=False)) == [event]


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


def test_a_method_shows_its_own_signature_text_and_result():
    assert typing.get_type_hints(Client.embedding)["return"] is Embedding
    for name, method in inspect.getmembers(Client, inspect.isfunction):
        if not name.startswith("_"):
            assert (method.__name__, bool(method.__doc__)) == (name, True)
            assert "Send" not in str(inspect.signature(method))


@pytest.mark.parametrize(
    ("edges", "methods"),
    [([("a", "b")], ["POST"]), (nx.DiGraph(["ab"]), ["POST"]), (nx.Graph(["ab"]), ["GET", "POST"])],
)
def test_an_update_asks_for_the_direction_only_if_that_matters(server, graph_id, edges, methods):
    sent = []
    with Client(server.url) as client:
        client._transport._http.event_hooks["request"].append(sent.append)
        client.update(graph_id, add_edges=edges)
    assert [request.method for request in sent] == methods
