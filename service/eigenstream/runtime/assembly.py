"""The runtime's parts, started in order and stopped in the reverse order."""

import functools
import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from eigenstream.analysis.warm_up import warm_up
from eigenstream.errors import UnavailableError
from eigenstream.runtime.cache.catch_up import CatchUp
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.config import Observer, RuntimeConfig
from eigenstream.runtime.durability.checkpointer import Checkpointer
from eigenstream.runtime.events.service import Events
from eigenstream.runtime.events.watcher import Watcher
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.loans import ending_loans
from eigenstream.runtime.pins.keeper import PinKeeper
from eigenstream.runtime.pins.service import Pins
from eigenstream.runtime.read.reader import Reader
from eigenstream.runtime.ticks import Ticker
from eigenstream.runtime.upkeep import Upkeep
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.attempts import Attempts
from eigenstream.runtime.write.committer import Committer
from eigenstream.runtime.write.scheduler import WriteScheduler
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.storage.catalog import Catalog
from eigenstream.storage.connection import Connection
from eigenstream.storage.embedded import embedded_redis

logger = logging.getLogger(__name__)

# Of the memory budget, what the batches that wait for one graph may take.
QUEUE_SHARE = 0.25

_warm_up_once = functools.cache(warm_up)


@dataclass(frozen=True, slots=True)
class Parts:
    """What `Runtime` calls on. The other parts are reached through these."""

    connection: Connection
    catalog: Catalog
    workers: Workers
    cache: GraphCache
    scheduler: WriteScheduler
    reader: Reader
    pins: Pins
    ticker: Ticker
    events: Events


@asynccontextmanager
async def assemble(
    config: RuntimeConfig, limits: Limits, observer: Observer
) -> AsyncIterator[Parts]:
    async with AsyncExitStack() as stack:
        url = config.redis_url or await stack.enter_async_context(embedded_redis(config.data_dir))
        connection = Connection(url, timeout=config.redis_timeout)
        stack.push_async_callback(connection.close)
        catalog = Catalog(connection)
        stack.push_async_callback(catalog.close)
        catalog.start()
        stack.enter_context(serial_blas())
        workers = Workers()
        stack.callback(workers.close)
        await workers.run(_warm_up_once)
        try:
            await connection.check_writable()
        except UnavailableError as error:
            logger.warning("Not ready until Redis takes writes. %s", error.detail)

        checkpointer = Checkpointer(workers, observer, after=config.checkpoint_after)
        cache = GraphCache(connection, limits.memory, observer, checkpointer.write_if_it_pays)
        watcher = Watcher(workers)
        stack.push_async_callback(watcher.stop)
        upkeep = Upkeep(cache, checkpointer, watcher)
        catch_up = CatchUp(cache, workers, observer)
        committer = Committer(cache, catalog, workers, config)
        scheduler = WriteScheduler(
            cache,
            catch_up,
            Attempts(cache, catch_up, committer, workers, limits, observer),
            upkeep,
            replica=committer.replica,
            max_queued=config.max_queued_batches,
            max_queued_bytes=int(QUEUE_SHARE * limits.memory),
        )
        stack.push_async_callback(upkeep.stop)
        stack.push_async_callback(scheduler.close)
        await stack.enter_async_context(ending_loans(cache, scheduler))
        ticker = Ticker(cache, scheduler)
        stack.push_async_callback(ticker.stop)
        reader = Reader(cache, catch_up, scheduler, upkeep, workers, ticker)
        stack.push_async_callback(PinKeeper(cache, workers).stop)
        pins = Pins(cache, reader, workers, limits)
        events = Events(connection, reader, watcher)
        yield Parts(connection, catalog, workers, cache, scheduler, reader, pins, ticker, events)
