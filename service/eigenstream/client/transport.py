"""The driver that runs exchanges on blocking connections."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from time import sleep
from typing import Any, TypeVar

import httpx

from eigenstream.client.exchanges import Done, Endpoint, Exchange, Give, Pause, Read, Send, advance

T = TypeVar("T")


class Transport:
    """Does the steps of exchanges, and decides nothing. Threads may share one."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._http = httpx.Client(**endpoint.connection)

    def close(self) -> None:
        self._http.close()

    def run(self, exchange: Exchange[T]) -> T:
        """The result of an exchange that gives nothing on its way."""
        try:
            raise TypeError(f"The exchange gave {next(self.relay(exchange))!r}. Use `relay`.")
        except StopIteration as end:
            result: T = end.value
            return result

    def relay(self, exchange: Exchange[T]) -> Generator[Any, None, T]:
        """What an exchange gives, as it comes."""
        outcome: Any = None
        with closing(exchange), ExitStack() as open_reply:
            while not isinstance(step := advance(exchange, outcome), Done):
                outcome = None
                try:
                    match step:
                        case Send(method, path, body, options):
                            open_reply.close()
                            sending = self._http.stream(method, path, content=body, **options)
                            outcome = open_reply.enter_context(sending)
                            chunks = outcome.iter_bytes()
                        case Read():
                            outcome = next(chunks, b"")
                        case Pause(seconds):
                            sleep(seconds)
                        case Give(item):
                            yield item
                except Exception as error:
                    outcome = error
        result: T = step.result
        return result
