"""What a single server, a cluster and a primary behind Sentinel have in common."""

from typing import Any, Protocol

from redis import exceptions
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from eigenstream.storage.deployment.url import RedisUrl

# Further commands wait for one of these, where the client's own pool would refuse them.
MAX_CONNECTIONS = 64

# All that redis-py raises when a server fails or refuses.
FAULTS = (exceptions.RedisError, exceptions.RedisClusterException, OSError)


class Node(Protocol):
    async def send(self, *command: Any) -> Any:
        """The reply, unparsed. A command that may have run is never sent again."""


class Layout(Node, Protocol):
    """Sends each command to the server that has its keys. Time-outs are the caller's."""

    def primaries(self) -> list[Node]:
        """Every server that holds keys."""

    def probe_tags(self) -> list[str]:
        """For each of those servers a hash tag that leads to it, and that is no graph's id."""

    async def recover(self, fault: Exception) -> None:
        """After a fault, see to it that later commands find a primary that has moved."""

    async def close(self) -> None: ...


def client_options(url: RedisUrl, timeout: float) -> dict[str, Any]:
    return {
        "protocol": 2,
        "retry": Retry(NoBackoff(), 0),
        "socket_timeout": None,
        "socket_connect_timeout": timeout,
        **url.options,
        "max_connections": 2 * MAX_CONNECTIONS,
    }
