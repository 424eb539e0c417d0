"""Commands to a Redis or a Redis Cluster, with our own time-outs and errors."""

import asyncio
import itertools
import logging
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from redis import exceptions
from redis.asyncio import Redis, RedisCluster
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from eigenstream.errors import EigenstreamError, InvalidInputError, UnavailableError
from eigenstream.storage.advice import durability_warnings
from eigenstream.storage.deadline import Deadline
from eigenstream.storage.faults import StorageFullError, UnreachableError
from eigenstream.storage.scripts import PREFIX, Keys, Script

T = TypeVar("T")
Client = Redis | RedisCluster

logger = logging.getLogger(__name__)

# Further commands wait for one of these, where the client's own pool would refuse them.
MAX_CONNECTIONS = 64
# A command that moves many bytes gets the time that a slow disk or network needs for them.
SLOW_BYTES_PER_SECOND = 10e6

_FAULTS = (exceptions.RedisError, exceptions.RedisClusterException, OSError)


class Connection:
    """Connects on first use, and again after any failure. It never sends a command twice."""

    def __init__(self, url: str, *, timeout: float) -> None:
        self.timeout = timeout
        self._url = url
        self._options: dict[str, Any] = {
            "protocol": 2,
            "retry": Retry(NoBackoff(), 0),
            "socket_timeout": None,
            "socket_connect_timeout": timeout,
            "max_connections": 2 * MAX_CONNECTIONS,
        }
        try:
            self._single: Redis = Redis.from_url(url, **self._options)
        except ValueError:
            raise InvalidInputError(
                "The Redis URL cannot be read. Give redis://host:port, rediss://host:port "
                "or unix:///path."
            ) from None
        self._client: Client | None = None
        self._connecting = asyncio.Lock()
        self._slots = asyncio.Semaphore(MAX_CONNECTIONS)
        self._refreshing: asyncio.Task[None] | None = None
        self._idle: list[AbstractConnection] = []
        self._reachable = True

    async def call(self, *command: Any, nbytes: int = 0) -> Any:
        """Send one command, and return its reply unparsed. `nbytes` is how much it may move."""
        return await self._guarded(
            lambda client: self._send(client, *command),
            self.timeout + nbytes / SLOW_BYTES_PER_SECOND,
        )

    async def run(
        self, script: Script, keys: Keys, *args: Any, nbytes: int = 0, patience: float = 1.0
    ) -> Any:
        """Run a script. `patience` scales the time-out."""

        async def evaluate(client: Client) -> Any:
            try:
                return await self._send(client, "EVALSHA", script.sha, len(keys), *keys, *args)
            except exceptions.NoScriptError:
                return await self._send(client, "EVAL", script.source, len(keys), *keys, *args)

        return await self._guarded(
            evaluate, patience * self.timeout + nbytes / SLOW_BYTES_PER_SECOND
        )

    async def keys(self, pattern: str) -> set[bytes]:
        async def scan(client: Client) -> set[bytes]:
            return {key async for key in client.scan_iter(match=pattern, count=10_000)}

        return await self._guarded(scan, self.timeout)

    async def check_writable(self) -> None:
        """Every node must accept a write. The key never exists, so nothing is written."""

        async def probe(client: Client) -> None:
            for key in await _key_on_every_node(client):
                await client.set(key, 1, xx=True)

        await self._guarded(probe, self.timeout)

    async def close(self) -> None:
        if self._refreshing is not None:
            self._refreshing.cancel()
            await asyncio.wait([self._refreshing])
        for client in {self._single, self._client or self._single}:
            with suppress(*_FAULTS):
                await client.aclose()

    async def _send(self, client: Client, *command: Any) -> Any:
        if client is not self._single:
            return await client.execute_command(*command)
        # Straight to a connection, since the client's bookkeeping would double a read's time.
        # One that fails or is cancelled closes itself, and is opened again on its next use.
        pool: Any = self._single.connection_pool
        link = self._idle.pop() if self._idle else await pool.get_connection()
        try:
            await pool.ensure_connection(link)
            await link.send_command(*command)
            return await link.read_response()
        finally:
            self._idle.append(link)

    async def _guarded(self, send: Callable[[Client], Awaitable[T]], timeout: float) -> T:
        try:
            async with Deadline(timeout), self._slots:
                reply = await send(self._client or await self._connect())
        except _FAULTS as fault:
            error = _explain(fault, timeout)
            if isinstance(error, UnreachableError) and self._reachable:
                self._reachable = False
                logger.warning("%s (%s)", error.detail, str(fault) or type(fault).__name__)
            if isinstance(error, UnreachableError) and isinstance(self._client, RedisCluster):
                self._look_for_failover(self._client)
            if isinstance(fault, exceptions.ReadOnlyError):
                # After a failover, the same host name leads to the new primary.
                with suppress(*_FAULTS):
                    await self._single.connection_pool.disconnect()
            raise error from fault
        if not self._reachable:
            self._reachable = True
            logger.info("Redis answers again.")
        return reply

    def _look_for_failover(self, cluster: RedisCluster) -> None:
        """Outside any request: asking a node that hangs would use up the request's time."""

        async def refresh() -> None:
            with suppress(*_FAULTS):
                await cluster.nodes_manager.initialize()

        if self._refreshing is None or self._refreshing.done():
            self._refreshing = asyncio.create_task(refresh())

    async def _connect(self) -> Client:
        async with self._connecting:
            if self._client is None:
                client: Client = self._single
                if await _is_cluster(self._single):
                    # With no time-out of its own, its survey of the nodes could hang for good.
                    limit = {"socket_timeout": self.timeout}
                    client = RedisCluster.from_url(self._url, **self._options | limit)
                    client.set_response_callback("XRANGE", lambda response, **_: response)
                    try:
                        await client.initialize()
                    except BaseException:
                        await client.aclose()
                        raise
                self._client = client
                for warning in await durability_warnings(client):
                    logger.warning(warning)
            return self._client


async def _is_cluster(client: Redis) -> bool:
    try:
        return bool((await client.info("cluster")).get("cluster_enabled"))
    except exceptions.NoPermissionError:
        return False


async def _key_on_every_node(client: Client) -> list[str]:
    if not isinstance(client, RedisCluster):
        return [f"{PREFIX}:probe"]
    await client.initialize()
    nodes = len(client.get_primaries())
    found: dict[str | None, str] = {}
    # A node that serves no slots has no key, so the search needs an end.
    for number in itertools.takewhile(lambda _: len(found) < nodes, range(32 * nodes)):
        key = f"{PREFIX}:probe:{number}"
        found[getattr(client.get_node_from_key(key), "name", None)] = key
    return list(found.values())


def _explain(fault: Exception, timeout: float) -> EigenstreamError:
    """The error for callers. It leaves out addresses, which the log has."""
    if isinstance(fault, exceptions.OutOfMemoryError) or "OOM command" in str(fault):
        return StorageFullError(
            "Redis is out of memory, and nothing was changed. Raise its maxmemory, or delete "
            "a graph."
        )
    if isinstance(fault, TimeoutError | exceptions.TimeoutError):
        return UnreachableError(f"Redis did not answer within {timeout:.3g} s. Try again shortly.")
    if isinstance(fault, exceptions.AuthenticationError):
        return UnreachableError("Redis refused the user or password. Correct the Redis URL.")
    if isinstance(fault, exceptions.BusyLoadingError):
        return UnreachableError("Redis is loading its data. Try again shortly.")
    if isinstance(fault, exceptions.ResponseError):
        return UnavailableError(f"Redis refused a command: {fault!s:.200}")
    return UnreachableError("Redis cannot be reached. Try again shortly.")
