"""What only `AsyncClient` does. The other tests of this folder run on both clients."""

import asyncio
import gc
import io
import itertools
import threading
from contextlib import aclosing, asynccontextmanager

import networkx as nx
import psutil
import pytest

from eigenstream import AsyncClient, errors
from eigenstream.client import async_transport, methods
from tests.support import groups

pytestmark = pytest.mark.anyio
PATIENCE = 60
HEAD = b"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\n"


@asynccontextmanager
async def answering(reply):
    """A client of a server that gives this to every request, and a count of its connections."""

    async def serve(reader, writer):
        try:
            while await reader.readuntil(b"\r\n\r\n"):
                writer.write(reply)
        except (asyncio.IncompleteReadError, ConnectionError):
            writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        address = server.sockets[0].getsockname()

        def connections():
            return sum(one.raddr == address for one in psutil.Process().net_connections())

        async with AsyncClient(f"127.0.0.1:{address[1]}", api_key="") as client:
            yield client, connections
        assert connections() == 0


async def test_events_come_while_other_calls_go_on(server, graph_id, monkeypatch):
    monkeypatch.setattr(async_transport, "MAX_CALLS", 1)
    ring = nx.complete_graph("stuvwxyzSTUV")
    async with AsyncClient(server.url) as client, aclosing(client.events(graph_id)) as events:
        await client.create(graph_id, **groups.SETTINGS)
        await client.update(graph_id, add_edges=groups.background())
        event, _ = await asyncio.gather(
            asyncio.wait_for(anext(events), PATIENCE), client.update(graph_id, add_edges=ring)
        )
        assert set(event.nodes) == set(ring)
        assert [one async for one in client.events(graph_id, follow=False)] == [event]


async def test_many_calls_share_a_few_connections(monkeypatch):
    monkeypatch.setattr(async_transport, "MAX_CALLS", 3)
    async with answering(HEAD + b"{  }") as (client, connections):
        calls = [client.delete(graph) for graph in ["a/b", *"g" * 30]]
        refusal, *rest = await asyncio.gather(*calls, return_exceptions=True)
        assert (type(refusal), rest) == (errors.InvalidInputError, [None] * 30)
        assert connections() == 3
    with pytest.raises(RuntimeError, match="closed"):
        await client.graphs()


async def test_a_call_cancelled_at_any_moment_leaves_nothing_behind(tmp_path, monkeypatch):
    async def at_once(work, *arguments):  # With no thread, each turn of the loop is one moment.
        await asyncio.sleep(0)
        return work(*arguments)

    monkeypatch.setattr(async_transport, "_on_a_thread", at_once)
    async with answering(HEAD + b"data") as (client, connections):
        for turns in itertools.count():
            call = asyncio.create_task(client.export("g", tmp_path / "saved", "snapshot"))
            for _ in range(turns):
                await asyncio.sleep(0)
            if not call.cancel():
                break
            await asyncio.wait([call])
            assert [file.read_bytes() for file in tmp_path.iterdir()] in ([], [b"data"])
        del call
        gc.collect()
        assert turns > 10
        assert connections() == 1


async def test_a_download_that_times_out_keeps_the_earlier_file(tmp_path):
    (path := tmp_path / "saved").write_bytes(b"earlier")
    async with answering(HEAD + b"da") as (client, connections):
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(client.export("g", path, "snapshot"), 0.2)
        assert connections() == 0
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


class SlowDisk(io.BytesIO):
    """Reads and writes stand still until the loop lets them go on."""

    def __init__(self, content):
        super().__init__(content)
        self.is_reached, self.may_go = threading.Event(), threading.Event()

    def wait(self):
        self.is_reached.set()
        assert self.may_go.wait(PATIENCE)

    def read(self, size):
        self.wait()
        return super().read(size)

    def write(self, data):
        self.wait()
        return super().write(data)


async def test_an_upload_does_not_hold_up_the_loop(server, graph_id):
    file = SlowDisk(b"a,b\n")
    async with AsyncClient(server.url) as client:
        call = asyncio.create_task(client.import_file(graph_id, file))
        await asyncio.to_thread(file.is_reached.wait, PATIENCE)
        file.may_go.set()
        assert (await call).edge_count == 1


async def test_a_download_is_written_off_the_loop_and_closed_after_that(monkeypatch):
    file = SlowDisk(b"")
    monkeypatch.setattr(methods, "replacing", lambda _: file)
    async with answering(HEAD + b"data") as (client, _):
        call = asyncio.create_task(client.export("g", "saved", "snapshot"))
        await asyncio.to_thread(file.is_reached.wait, PATIENCE)
        for _ in range(2):
            call.cancel()
            await asyncio.wait([call], timeout=0.01)
        assert (call.done(), file.closed) == (False, False)
        file.may_go.set()
        await asyncio.wait([call])
        assert (call.cancelled(), file.closed) == (True, True)
