"""One server."""

from contextlib import suppress
from typing import Any

from redis import exceptions
from redis.asyncio import ConnectionPool
from redis.asyncio.connection import AbstractConnection

from eigenstream.storage.deployment.layout import FAULTS, Node

# A value up to this size is copied into its command, which then takes one system call.
MAX_COPIED_BYTES = 2**16
_BINARY = (bytes, bytearray, memoryview)


class Single:
    def __init__(self, pool: ConnectionPool) -> None:
        self._pool: Any = pool
        self._idle: list[AbstractConnection] = []

    async def send(self, *command: Any) -> Any:
        # Straight to a connection, since the client's bookkeeping would double a read's time.
        # One that fails or is cancelled closes itself, and is opened again on its next use.
        link = self._idle.pop() if self._idle else await self._pool.get_connection()
        try:
            await self._prepare(link)
            await link.send_packed_command(_packed(command))
            return await link.read_response()
        finally:
            self._idle.append(link)

    def primaries(self) -> list[Node]:
        return [self]

    def probe_tags(self) -> list[str]:
        return ["probe:0"]

    async def recover(self, fault: Exception) -> None:
        if isinstance(fault, exceptions.ReadOnlyError):
            # After a failover, the same host name leads to the new primary.
            await self._hang_up()

    async def close(self) -> None:
        await self._hang_up()

    async def _prepare(self, link: AbstractConnection) -> None:
        await self._pool.ensure_connection(link)

    async def _hang_up(self) -> None:
        with suppress(*FAULTS):
            await self._pool.disconnect()


def _packed(command: tuple[Any, ...]) -> list[Any]:
    """Bytes, text and integers in Redis's protocol, which redis-py writes far more slowly."""
    buffers, small = [], [b"*%d\r\n" % len(command)]
    for word in command:
        value: Any = word if isinstance(word, _BINARY) else str(word).encode()
        if len(value) <= MAX_COPIED_BYTES:
            small.append(b"$%d\r\n%b\r\n" % (len(value), value))
        else:
            buffers += [b"".join([*small, b"$%d\r\n" % len(value)]), value]
            small = [b"\r\n"]
    return [*buffers, b"".join(small)]
