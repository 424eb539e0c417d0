"""Removing the blobs that Redis no longer names, and noticing those that have gone missing."""

import asyncio
import logging
from collections import defaultdict

from eigenstream.errors import UnavailableError
from eigenstream.storage.blobs import BlobName
from eigenstream.storage.connection import Connection
from eigenstream.storage.scripts import load_script
from eigenstream.storage.store import GraphStore, blob_home

logger = logging.getLogger(__name__)

# Seconds between sweeps. An orphan goes with the second that finds it, so that a load which has
# begun can end, and a Redis that fails over finds the checkpoint before.
INTERVAL = 30.0

_BLOBS = load_script("blobs")


async def keep_sweeping(connection: Connection) -> None:
    known: set[BlobName] = set()
    while connection.blobs is not None:
        try:
            orphans = await _orphans(connection)
            for name in orphans & known:
                await connection.blobs.delete(name)
            known = orphans
        except UnavailableError as error:
            logger.warning("The blob store was not swept. %s", error.detail)
        await asyncio.sleep(INTERVAL)


async def sweep(store: GraphStore) -> None:
    """Remove one graph's orphans now, as after a deletion. What fails is left to the next sweep."""
    try:
        await remove_orphans(store)
    except UnavailableError as error:
        logger.warning("Blobs were left. %s", error.detail, extra={"graph": store.graph_id})


async def remove_orphans(store: GraphStore) -> None:
    if (blobs := store.connection.blobs) is not None:
        for name in await _orphans(store.connection, store.graph_id):
            await blobs.delete(name)


async def is_blob_missing(store: GraphStore) -> bool:
    """Whether the checkpoint names one that is gone. Whoever holds the graph then mends it."""
    blobs, head = store.connection.blobs, await store.head()
    if blobs is None or head is None:
        return False
    token, name = await store.connection.call("HMGET", store.keys.checkpoint, "token", "blob")
    if not name or token != head.base.encode() or await blobs.exists(name.decode()):
        return False
    if await store.connection.call("HGET", store.keys.checkpoint, "blob") != name:
        return False  # It went because another has taken its place.
    await store.report_damage(head)
    return True


async def _orphans(connection: Connection, graph_id: str | None = None) -> set[BlobName]:
    """The store is listed first, since a blob is named in Redis before it is written."""
    assert connection.blobs is not None
    by_graph, orphans = defaultdict(list), set()
    for name in await connection.blobs.names(await blob_home(connection)):
        if graph_id in (None, name.graph_id):
            by_graph[name.graph_id].append(name)
    for one, names in by_graph.items():
        owners = await GraphStore(connection, one).run(_BLOBS)
        orphans |= {name for name in names if name.owner not in owners}
    return orphans
