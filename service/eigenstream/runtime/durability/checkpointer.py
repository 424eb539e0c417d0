"""When checkpoints are written. No request waits for a routine one."""

import asyncio
import logging
import time
from contextlib import suppress

from eigenstream.errors import EigenstreamError, UnavailableError
from eigenstream.runtime.archives.graphs import to_archive
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.requests import Configure, for_existing
from eigenstream.runtime.write.writer import Writer
from eigenstream.storage import orphans
from eigenstream.storage.checkpoint import staging
from eigenstream.storage.records import Backlog

logger = logging.getLogger(__name__)

# A cautious guess at what a checkpoint costs: copying, checksums, Redis and its disk.
BYTES_PER_SECOND = 200e6
FIXED_SECONDS = 0.01
# A busy graph does at least this much work for each second spent on its checkpoints.
WORK_PER_COST = 12
# Seconds without a write after which a checkpoint is in nobody's way.
IDLE_SECONDS = 30.0
# The log may grow to the size of the state, or to this.
MIN_LOG_BYTES = 2**20
# Each holds a copy of its graph's edges. With two, one that is large does not stop all.
MAX_AT_ONCE = 2
# Before the next try, when none could be written.
REST_SECONDS = 5.0
# Between looks at a refinement in the background, which takes seconds.
JOB_POLL_SECONDS = 0.05


class Checkpointer:
    """The chore that weighs a checkpoint's cost against the replay that it saves, and writes it."""

    def __init__(
        self, cache: GraphCache, writer: Writer, workers: Workers, observer: Observer, after: float
    ) -> None:
        self._cache = cache
        self._writer = writer
        self._workers = workers
        self._observer = observer
        self._after = after
        self._places = asyncio.Semaphore(MAX_AT_ONCE)

    def delay(self, live: LiveGraph) -> float | None:
        backlog, cost = live.backlog, _cost(live)
        if backlog.damaged or backlog.nbytes > max(MIN_LOG_BYTES, live.nbytes):
            return 0
        if backlog.seconds >= self._after and backlog.seconds > WORK_PER_COST * cost:
            return 0
        if (backlog.seconds >= self._after and backlog.seconds > cost) or _is_refining(live):
            return max(0, live.changed_at + IDLE_SECONDS - time.monotonic())
        return None

    async def run(self, live: LiveGraph) -> float | None:
        with self._cache.keep(live):
            failed = self.delay(live) == 0 and not await self.write(live)
        return REST_SECONDS if failed else None

    async def write_if_it_pays(self, live: LiveGraph) -> None:
        """For a graph about to leave memory: it pays if it saves the next load as much time."""
        with suppress(UnavailableError):
            head = await live.store.head()
            live.backlog = head.backlog if head else Backlog()
        pays = live.backlog.damaged or live.backlog.seconds > _cost(live) or _is_refining(live)
        if pays and live.users <= 1:  # With more, it is wanted again.
            await self.write(live)

    async def write(self, live: LiveGraph) -> bool:
        """Reads and writes go on meanwhile. A failure leaves the log as it was."""
        try:
            if not live.backlog.damaged:
                await self._adopt_refinement(live)
            async with self._places:
                return await self._write(live)
        except (EigenstreamError, MemoryError) as error:
            logger.warning("No checkpoint was written: %s", error, extra={"graph": live.id})
            return False

    async def _adopt_refinement(self, live: LiveGraph) -> None:
        """A checkpoint cannot hold one that is under way, and no batch may come to adopt it."""
        while live.committed is not None and live.committed.view.is_job_running:
            await asyncio.sleep(JOB_POLL_SECONDS)
        if _is_refining(live):
            unchanged = for_existing(live.id, lambda now: now)
            await self._writer.submit(live.id, Configure(decide=unchanged, adopts_jobs=True))

    async def _write(self, live: LiveGraph) -> bool:
        committed, loaded = live.committed, live.loaded
        if committed is None or loaded is None:
            return False
        if _is_refining(live) and not live.backlog.damaged:
            return False  # Another has begun, which a replay from here would miss.
        mark, trim_through = committed.mark, loaded.last_trimmable()
        async with staging(live.store) as attempt:
            if not await attempt.claim(mark):
                live.backlog = Backlog()  # It is another replica's to deal with.
                return False
            state = await self._workers.run(committed.view.export)
            offsets = committed.offsets
            del committed, loaded
            archive = await self._workers.run(to_archive, state, offsets)
            del state
            if not await attempt.upload(archive, mark):
                return False
            del archive
            if not await attempt.adopt(mark, trim_through=trim_through):
                return False
        self._observer.happened("checkpoint")
        logger.debug("Wrote a checkpoint at %d.", mark.position, extra={"graph": live.id})
        live.backlog = Backlog()
        return True


class BlobChecker:
    """The chore that looks whether the checkpoint's blob is still there, as Redis does for keys."""

    def delay(self, live: LiveGraph) -> float | None:
        return None if live.store.connection.blobs is None else orphans.INTERVAL

    async def run(self, live: LiveGraph) -> None:
        if await orphans.is_blob_missing(live.store):
            live.backlog = live.backlog._replace(damaged=True)


def _is_refining(live: LiveGraph) -> bool:
    """Whether a refinement is not adopted yet. The backlog leaves out that a load would redo it."""
    return live.committed is not None and not live.committed.view.is_resumable


def _cost(live: LiveGraph) -> float:
    vectors = live.committed.view.vector_bytes if live.committed else 0  # They may be in files.
    return FIXED_SECONDS + max(live.nbytes, vectors) / BYTES_PER_SECOND
