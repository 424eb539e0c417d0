"""A Redis Cluster."""

import asyncio
import itertools
import time
from contextlib import suppress
from typing import Any, NamedTuple, Self

from redis import exceptions
from redis.asyncio import RedisCluster

from eigenstream.storage.deployment.access import COMMANDS
from eigenstream.storage.deployment.layout import FAULTS, Node, client_options
from eigenstream.storage.deployment.url import RedisUrl
from eigenstream.storage.scripts import Keys
from eigenstream.storage.tasks import stop

# The share of the time-out for which a command waits for its slot to finish moving.
MIGRATION_PATIENCE = 0.5
# redis-py's connections take these, and its cluster client does not.
_NOT_PASSED_ON = ("ssl_ca_path", "ssl_password")


async def is_cluster(seed: Node) -> bool:
    """Only a cluster refuses keys of two slots. INFO would tell too, but is often forbidden."""
    try:
        await seed.send("EXISTS", Keys.of("probe:0").head, Keys.of("probe:1").head)
    except (exceptions.ClusterCrossSlotError, exceptions.ClusterDownError):
        return True
    return False


class _Primary(NamedTuple):
    node: Any

    async def send(self, *command: Any) -> Any:
        return await self.node.execute_command(*command)


class Cluster:
    def __init__(self, url: RedisUrl, timeout: float) -> None:
        options = client_options(url, timeout)
        options.pop("connection_class", None)
        # With no time-out of its own, a survey of the nodes could hang for good.
        options["socket_timeout"] = options["socket_timeout"] or timeout
        unknown = {name: options.pop(name) for name in _NOT_PASSED_ON if name in options}
        # The address in the URL is kept: it may be the only one that outlives the nodes.
        self._client: Any = RedisCluster(**options, ssl=url.tls, dynamic_startup_nodes=False)
        nodes: Any = self._client.nodes_manager
        for holder in nodes, *nodes.startup_nodes.values():
            holder.connection_kwargs.update(unknown)
        for command in (*COMMANDS, "SCAN", "INFO"):
            self._client.response_callbacks.pop(command, None)
        self._timeout = timeout
        self._surveying: asyncio.Task[None] | None = None

    @classmethod
    async def open(cls, url: RedisUrl, timeout: float) -> Self:
        cluster = cls(url, timeout)
        client = cluster._client
        (seed,) = client.nodes_manager.startup_nodes.values()
        try:
            # Left to itself, redis-py hides why a survey was refused, and asks the first primary
            # for the table of commands even if that one is down.
            await seed.execute_command("CLUSTER SLOTS")
            await client.commands_parser.initialize(seed)
            await client.initialize()
        except BaseException:
            await seed.disconnect()
            await cluster.close()
            raise
        return cluster

    async def send(self, *command: Any) -> Any:
        give_up_at = time.monotonic() + MIGRATION_PATIENCE * self._timeout
        while True:
            try:
                return await self._client.execute_command(*command)
            except exceptions.ClusterError as error:
                # The bare class means that redis-py met only redirections and TRYAGAIN.
                if type(error) is not exceptions.ClusterError or time.monotonic() > give_up_at:
                    raise

    def primaries(self) -> list[Node]:
        return [_Primary(node) for node in self._client.get_primaries()]

    def probe_tags(self) -> list[str]:
        owners = {
            slot: nodes[0].name for slot, nodes in self._client.nodes_manager.slots_cache.items()
        }
        missing, tags = set(owners.values()), []
        for number in itertools.takewhile(lambda _: missing, itertools.count()):
            tag = f"probe:{number}"
            if (owner := owners.get(self._client.keyslot(tag))) in missing:
                missing.remove(owner)
                tags.append(tag)
        return tags

    async def recover(self, fault: Exception) -> None:
        refused = isinstance(fault, exceptions.ResponseError)
        if not refused and (self._surveying is None or self._surveying.done()):
            self._surveying = asyncio.create_task(self._survey())

    async def close(self) -> None:
        if self._surveying is not None:
            await stop([self._surveying])
        with suppress(*FAULTS):
            await self._client.aclose()

    async def _survey(self) -> None:
        """Outside any request: asking a node that hangs would use up the request's time."""
        known = [(node.host, node.port) for node in self._client.get_nodes()]
        with suppress(*FAULTS):
            await self._client.nodes_manager.initialize(additional_startup_nodes_info=known)
