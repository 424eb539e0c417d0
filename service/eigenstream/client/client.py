"""The client whose methods wait for their answers."""

from collections.abc import Generator
from typing import Self

from eigenstream.client.exchanges import RETRIES, TIMEOUT_SECONDS, Endpoint
from eigenstream.client.methods import Methods
from eigenstream.client.transport import Transport
from eigenstream.reads.events import Event


class Client(Methods[Generator[Event, None, None]]):
    """A connection to a server, which threads may share.

    `url` and `api_key` default to EIGENSTREAM_URL and EIGENSTREAM_API_KEY. A request that gets no
    answer, or is told to come back, is sent up to `retries` more times; no batch applies twice.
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
        self._transport = Transport(self._endpoint)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()
