import asyncio
import inspect
import threading
from contextlib import contextmanager

import pytest

from eigenstream import AsyncClient, Client


class Awaiting:
    """An `AsyncClient` whose calls are awaited on a loop in another thread."""

    def __init__(self, client, loop):
        self._client, self._loop = client, loop

    def __getattr__(self, name):
        method = getattr(self._client, name)
        assert inspect.iscoroutinefunction(method)
        return lambda *args, **kwargs: asyncio.run_coroutine_threadsafe(
            method(*args, **kwargs), self._loop
        ).result()


@contextmanager
def awaiting(*args, **options):
    loop = asyncio.new_event_loop()
    client = Awaiting(AsyncClient(*args, **options), loop)
    thread = threading.Thread(target=loop.run_forever)
    thread.start()
    try:
        yield client
    finally:
        client.close()
        asyncio.run_coroutine_threadsafe(loop.shutdown_asyncgens(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.fixture(scope="module", params=[Client, awaiting], ids=["blocking", "async"])
def connect(request):
    """Each kind of client in turn, with the face of `Client`."""
    return request.param
