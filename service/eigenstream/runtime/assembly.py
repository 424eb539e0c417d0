"""The runtime's parts, started in order and stopped in the reverse order."""

import asyncio
import functools
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from eigenstream.analysis.warm_up import warm_up
from eigenstream.errors import UnavailableError
from eigenstream.memory import spilling_to
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.eviction import Eviction
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.durability.checkpointer import BlobChecker, Checkpointer
from eigenstream.runtime.events.service import Events
from eigenstream.runtime.events.watcher import Watcher
from eigenstream.runtime.housekeeping import Housekeeper
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.pins.keeper import PinKeeper, PinSweeper
from eigenstream.runtime.pins.service import Pins
from eigenstream.runtime.read.admission import Admission
from eigenstream.runtime.read.reader import Reader
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.committer import Committer
from eigenstream.runtime.write.loans import LoanEnder
from eigenstream.runtime.write.ticks import Ticker
from eigenstream.runtime.write.writer import Writer
from eigenstream.settings import Settings
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.site import Cluster
from eigenstream.storage.blobs import Blobs
from eigenstream.storage.catalog import Catalog
from eigenstream.storage.connection import Connection
from eigenstream.storage.disk import Disk
from eigenstream.storage.embedded import embedded_redis
from eigenstream.storage.orphans import keep_sweeping
from eigenstream.storage.redis_file import RedisFile
from eigenstream.storage.tasks import stop

logger = logging.getLogger(__name__)

# Seconds that a shutdown spends on chores and checkpoints. They only shorten the next start.
SHUTDOWN_SECONDS = 8.0

_warm_up_once = functools.cache(warm_up)


@dataclass(frozen=True, slots=True)
class Parts:
    """What `Runtime` calls on. The other parts are reached through these."""

    limits: Limits
    connection: Connection
    catalog: Catalog
    workers: Workers
    cache: GraphCache
    writer: Writer
    reader: Reader
    pins: Pins
    ticker: Ticker
    events: Events
    redis_file: RedisFile


@asynccontextmanager
async def assemble(settings: Settings, budget: int, observer: Observer) -> AsyncIterator[Parts]:
    async with AsyncExitStack() as stack:
        stack.enter_context(spilling_to(settings.spill_dir))
        blobs = Blobs(settings.blob_url) if settings.blob_url else None
        limits = Limits(budget, settings.max_k, _cluster(settings, budget, stack))
        url, disk = settings.redis_url, None
        if not url:
            disk = Disk(settings.data_dir)
            url = await stack.enter_async_context(embedded_redis(settings.data_dir, disk))
        connection = Connection(url, timeout=settings.redis_timeout, disk=disk, blobs=blobs)
        stack.push_async_callback(connection.close)
        catalog = Catalog(connection)
        stack.push_async_callback(catalog.close)
        catalog.start()
        stack.push_async_callback(stop, [asyncio.create_task(keep_sweeping(connection))])
        stack.enter_context(serial_blas())
        workers = Workers()
        stack.callback(workers.close)
        await workers.run(_warm_up_once)
        try:
            await connection.check_writable()
        except UnavailableError as error:
            logger.warning("Not ready until Redis takes writes. %s", error.detail)

        cache = GraphCache(connection, limits, observer)
        housekeeper = Housekeeper(cache)
        catch_up = CatchUp(cache, workers, observer)
        committer = Committer(cache, catalog, workers, settings)
        queued = settings.max_queued_batches
        writer = Writer(cache, catch_up, committer, housekeeper, workers, limits, observer, queued)
        checkpointer = Checkpointer(cache, writer, workers, observer, settings.checkpoint_after)
        cache.save = checkpointer.write_if_it_pays
        ticker, watcher = Ticker(writer), Watcher(workers)
        admission = Admission(cache)
        stack.callback(admission.threads.close)
        reader = Reader(cache, catch_up, writer, housekeeper, admission, ticker)
        pins = Pins(cache, housekeeper, reader, workers, limits)
        events = Events(connection, reader, ticker, watcher)
        housekeeper.chores += [checkpointer, Eviction(cache), LoanEnder(writer), watcher]
        housekeeper.chores += [PinKeeper(workers), PinSweeper(cache), BlobChecker()]
        stack.push_async_callback(writer.close)
        try:
            yield Parts(
                limits,
                connection,
                catalog,
                workers,
                cache,
                writer,
                reader,
                pins,
                ticker,
                events,
                RedisFile(connection, disk),
            )
        finally:
            await writer.flush()
            with suppress(TimeoutError):
                async with asyncio.timeout(SHUTDOWN_SECONDS):
                    await housekeeper.stop()
                    await asyncio.gather(*map(cache.save, cache))


def _cluster(settings: Settings, budget: int, stack: AsyncExitStack) -> Cluster | None:
    if settings.dask_scheduler is None:
        return None
    from eigenstream.spectral.cluster.dask_cluster import DaskCluster

    cluster = DaskCluster(settings.dask_scheduler, settings.dask_min_nodes, budget)
    stack.push_async_callback(asyncio.to_thread, cluster.close)
    return cluster
