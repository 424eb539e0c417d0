"""The driver that runs exchanges on asyncio."""

import asyncio
import contextvars
from asyncio import sleep
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, closing, suppress
from typing import Any, TypeVar

import httpx

from eigenstream.client.exchanges import Done, Endpoint, Exchange, Give, Pause, Read, Send, advance

T = TypeVar("T")

# As in httpx's pool. More calls wait their turn, and hold no socket or file meanwhile.
MAX_CALLS = 100


class AsyncTransport:
    """Does the steps of exchanges, and decides nothing. The tasks of one loop may share one.

    An exchange's own code reads files and decodes replies, so it runs on a thread. Each exchange
    has an httpx client to itself: a request that is cancelled at the wrong moment keeps its place
    in httpx's pool for good, and only closing the pool frees it.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        # Loading the certificates takes many milliseconds, so it is done once.
        tls = httpx.create_ssl_context(trust_env=endpoint.connection["trust_env"])
        self._options: dict[str, Any] = endpoint.connection | {"verify": tls}
        self._turns = asyncio.Semaphore(MAX_CALLS)
        self._open: set[httpx.AsyncClient] = set()
        self._idle: list[httpx.AsyncClient] = []
        self._is_closed = False

    async def close(self) -> None:
        self._is_closed = True
        while self._open:
            await self._open.pop().aclose()

    async def run(self, exchange: Exchange[T]) -> T:
        """The result of an exchange that gives nothing on its way."""
        async with self._turns, self._connection() as connection:
            with closing(exchange):
                step = await connection.drive(exchange)
        if isinstance(step, Give):
            raise TypeError(f"The exchange gave {step.item!r}. Use `relay`.")
        result: T = step.result
        return result

    async def relay(self, exchange: Exchange[None]) -> AsyncGenerator[Any, None]:
        """What an exchange gives, as it comes. It may last for ever, so it takes no turn."""
        async with self._connection() as connection:
            with closing(exchange):
                while isinstance(step := await connection.drive(exchange), Give):
                    yield step.item

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator["_Connection"]:
        if self._is_closed:
            raise RuntimeError("The client has been closed. Make a new one.")
        http = self._idle.pop() if self._idle else httpx.AsyncClient(**self._options)
        self._open.add(http)
        try:
            async with AsyncExitStack() as open_reply:
                yield _Connection(http, open_reply)
        except Exception:
            self._idle.append(http)
            raise
        except BaseException:
            self._open.discard(http)
            await http.aclose()
            raise
        self._idle.append(http)


class _Connection:
    """One exchange's way to the server, and the reply that it is reading."""

    def __init__(self, http: httpx.AsyncClient, open_reply: AsyncExitStack) -> None:
        self._http, self._open_reply = http, open_reply
        self._chunks: AsyncIterator[bytes]

    async def drive(self, exchange: Exchange[Any]) -> Give | Done:
        """Do its steps until it has something for the caller."""
        outcome: Any = None
        while not isinstance(step := await _on_a_thread(advance, exchange, outcome), Give | Done):
            try:
                outcome = await self._do(step)
            except Exception as error:
                outcome = error
        return step

    async def _do(self, step: Send | Read | Pause) -> Any:
        match step:
            case Send(method, path, body, options):
                await self._open_reply.aclose()
                content = body if body is None or isinstance(body, bytes) else _pieces(body)
                sending = self._http.stream(method, path, content=content, **options)
                response = await self._open_reply.enter_async_context(sending)
                self._chunks = response.aiter_bytes()
                return response
            case Read():
                return await anext(self._chunks, b"")
            case Pause(seconds):
                return await sleep(seconds)


async def _pieces(upload: Iterable[bytes]) -> AsyncIterator[bytes]:
    pieces = iter(upload)
    while piece := await _on_a_thread(next, pieces, b""):
        yield piece


async def _on_a_thread(work: Callable[..., T], *arguments: Any) -> T:
    """If cancelled, it waits for the work to end, so that no file is closed under it."""
    loop, context = asyncio.get_running_loop(), contextvars.copy_context()
    result = loop.run_in_executor(None, context.run, work, *arguments)
    try:
        return await asyncio.shield(result)
    finally:
        while not result.done():
            with suppress(asyncio.CancelledError):
                await asyncio.wait([result])
        result.exception()  # or asyncio would log it as never seen
