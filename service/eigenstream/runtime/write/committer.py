"""Making a state the head: first in Redis, and only then for readers."""

import logging
import time
from contextlib import suppress
from dataclasses import replace

from eigenstream.errors import UnavailableError
from eigenstream.runtime.archives.graphs import to_archive
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph, Loaded
from eigenstream.runtime.workers import Workers
from eigenstream.runtime.write.requests import Restored
from eigenstream.runtime.write.step import Step
from eigenstream.settings import Settings
from eigenstream.storage import store
from eigenstream.storage.catalog import Catalog
from eigenstream.storage.checkpoint import staging
from eigenstream.storage.labels import StoredLabels
from eigenstream.storage.records import ORIGIN, Backlog, Commit, new_token

logger = logging.getLogger(__name__)


class Committer:
    """Stores a step or a whole graph, and then lets readers see it.

    Every method needs the lock, and returns False if another replica came first.
    """

    def __init__(
        self, cache: GraphCache, catalog: Catalog, workers: Workers, settings: Settings
    ) -> None:
        # This replica's name in the lines of those that wait to write.
        self.replica = new_token()
        self._cache = cache
        self._catalog = catalog
        self._workers = workers
        self._retention = store.ReplyRetention(
            settings.idempotency_ttl, settings.max_idempotency_keys
        )

    async def store_step(self, live: LiveGraph, loaded: Loaded, step: Step, commit: Commit) -> bool:
        """Store the step and close its transaction, one way or the other."""
        if commit.kind == "checkpoint" or len(commit.payload) > store.MAX_ENTRY_BYTES:
            return await self._store_whole(live, loaded, step, commit)
        sent_at = None
        try:
            sent_at = await self._send(live, commit)
        finally:
            if sent_at is None:
                step.transaction.rollback()
        if sent_at is None:
            return False
        try:
            step.settle()
        except BaseException:
            self._cache.unload(live)
            raise
        loaded.advance(commit.mark, len(commit.payload))
        self._adopt(live, loaded, sent_at)
        return True

    async def _store_whole(
        self, live: LiveGraph, loaded: Loaded, step: Step, commit: Commit
    ) -> bool:
        """Only a committed transaction can be exported. If storing fails, the graph is reloaded."""
        live.loaded = None
        try:
            step.settle()
            return await self._checkpoint(live, loaded, replace(commit, kind="checkpoint"))
        finally:
            if live.loaded is None:
                self._cache.unload(live)

    async def impose(self, live: LiveGraph, loaded: Loaded) -> bool:
        """Make these numbers the graph's. The log ends here, so other replicas will load them."""
        return await self._checkpoint(live, loaded, _whole(loaded))

    async def replace(self, live: LiveGraph, loaded: Loaded, restored: Restored) -> bool:
        """`loaded` is the new graph, with the mark of the state that it replaces."""
        commit = _whole(loaded)
        commit.kind, commit.declared = "replacement", loaded.tracking.own.operators
        commit.has_pins, commit.events = bool(restored.pins), restored.events
        async with live.pin_store.staged(restored.pins, commit.mark.token):
            if not await self._checkpoint(live, loaded, commit):
                return False
        for name in list(live.pins):
            self._cache.drop_pin(live, name)
        with suppress(UnavailableError):  # The graph is stored, and labels can be found again.
            for name, current, clustering in restored.clusterings:
                stored = StoredLabels(commit.mark if current else ORIGIN, clustering)
                await live.labels.offer(name, stored, state=commit.mark)
        return True

    async def _checkpoint(self, live: LiveGraph, loaded: Loaded, commit: Commit) -> bool:
        loaded.tracked.abandon_refinements()
        archive = await self._workers.run(
            lambda: to_archive(loaded.tracked.export(), loaded.offsets)
        )
        async with staging(live.store) as attempt:
            commit.payload = attempt.owner.encode()
            if not (
                await attempt.seize(commit.parent)
                and await attempt.upload(archive, commit.mark)
                and (sent_at := await self._send(live, commit)) is not None
            ):
                return False
            loaded.begin_log(commit.mark)
            self._adopt(live, loaded, sent_at)
        return True

    def _adopt(self, live: LiveGraph, loaded: Loaded, sent_at: float) -> None:
        live.loaded, live.changed_at = loaded, sent_at
        live.confirm(sent_at)
        self._cache.measure(live)

    async def _send(self, live: LiveGraph, commit: Commit) -> float | None:
        """When the commit was sent, or None if it was refused."""
        if creates := not commit.parent.token:
            await self._catalog.add(live.id)
        sent_at = time.monotonic()
        outcome = await live.store.commit(commit, replica=self.replica, retention=self._retention)
        if not isinstance(outcome, Backlog):
            logger.debug("A commit was refused: %s.", outcome, extra={"graph": live.id})
            return None
        if creates:
            await self._catalog.confirm(live.id)
        live.backlog = outcome
        return sent_at


def _whole(loaded: Loaded) -> Commit:
    return Commit(
        kind="checkpoint",
        payload=b"",
        parent=loaded.mark,
        mark=loaded.mark.following(),
        version=loaded.tracked.version,
        summary=loaded.summary(),
    )
