"""The client whose methods are awaited."""

import functools
from collections.abc import AsyncGenerator, Callable
from typing import Any, Self

from eigenstream.client.async_transport import AsyncTransport
from eigenstream.client.exchanges import RETRIES, TIMEOUT_SECONDS, Endpoint
from eigenstream.client.methods import Methods
from eigenstream.reads.events import Event


class AsyncClient(Methods[AsyncGenerator[Event, None]]):
    """`Client` for asyncio, with the same arguments, methods, retries and errors.

    Await each method, and read `events` with `async for`. The tasks of one loop may share it. A
    cancelled call leaves no connection and no partial file, but its batch may have been applied.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float | None = TIMEOUT_SECONDS,
        retries: int = RETRIES,
    ) -> None:
        self._endpoint = Endpoint(url, api_key, timeout, retries)
        self._transport = AsyncTransport(self._endpoint)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        """Close the connections."""
        await self._transport.close()

    async def aclose(self) -> None:
        """`close`, by the name that `contextlib.aclosing` calls."""
        await self.close()


def _as_coroutine(method: Callable[..., Any]) -> Callable[..., Any]:
    """So that mocks and frameworks know to await it, and a bad argument fails only then."""

    @functools.wraps(method)
    async def awaited(*args: Any, **kwargs: Any) -> Any:
        return await method(*args, **kwargs)

    return awaited


for _name, _method in vars(Methods).items():
    if callable(_method) and not _name.startswith("_") and _method is not Methods.events:
        setattr(AsyncClient, _name, _as_coroutine(_method))
