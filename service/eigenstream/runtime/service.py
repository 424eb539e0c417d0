"""The runtime's one entrance: everything that the HTTP layer may ask of the graphs."""

import asyncio
import copy
import logging
from collections.abc import AsyncIterable, Callable, Iterable
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

import orjson

from eigenstream.errors import ConflictError, NotFoundError, UnavailableError
from eigenstream.graph.batch import Batch
from eigenstream.reads.erasure import LEFT_TO_OPERATOR, Erased
from eigenstream.runtime.assembly import Parts, assemble
from eigenstream.runtime.durability.snapshots import open_snapshot, snapshot_cost, take_snapshot
from eigenstream.runtime.limits import default_memory_budget
from eigenstream.runtime.observer import Observer
from eigenstream.runtime.read.admission import Demand
from eigenstream.runtime.results import (
    GraphInfo,
    GraphStats,
    HistoryPoint,
    Idempotency,
    Snapshot,
    WorkProgress,
    WriteResult,
)
from eigenstream.runtime.summaries import describe
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.erasure import Erase
from eigenstream.runtime.write.requests import AddBatch, Configure, Replace, for_existing
from eigenstream.settings import Settings
from eigenstream.spectral.settings import GraphSettings
from eigenstream.storage.events import EventStore
from eigenstream.storage.faults import UnreachableError
from eigenstream.storage.loans import renew_loan
from eigenstream.storage.orphans import remove_orphans, sweep
from eigenstream.storage.pins import PinStore
from eigenstream.storage.records import Head
from eigenstream.storage.store import GraphStore, no_such_graph

logger = logging.getLogger(__name__)

# Heads fetched at once for the list of graphs, leaving connections for everyone else.
LISTED_AT_ONCE = 16
# Seconds that describing a graph waits for it to catch up with the server's clock.
INFO_PATIENCE = 2.0


class Runtime:
    """Live graphs on one Redis. Use it as an async context manager, on one event loop."""

    def __init__(self, settings: Settings, observer: Observer | None = None) -> None:
        self._settings = settings
        self._observer = observer or Observer()
        self._budget = settings.memory_budget or default_memory_budget()
        self._stack = AsyncExitStack()

    async def __aenter__(self) -> Self:
        parts = assemble(self._settings, self._budget, self._observer)
        self._use(await self._stack.enter_async_context(parts))
        return self

    def _use(self, parts: Parts) -> None:
        self._parts, self.pins, self.alerts = parts, parts.pins, parts.events
        self.read, self.read_clusters = parts.reader.read, parts.reader.read_clusters

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    @property
    def memory_budget(self) -> int:
        return self._budget

    def for_guests(self) -> Self:
        """The same graphs, for those whose reads only borrow an operator: see `tracking.py`."""
        guest = copy.copy(self)
        reader = replace(self._parts.reader, is_guest=True)
        guest._use(replace(self._parts, reader=reader, pins=replace(self.pins, reader=reader)))
        return guest

    async def extend_loan(self, graph_id: str) -> None:
        """A guest still looks, though it has had no need to read."""
        await renew_loan(self._store(graph_id), start=False)

    def stats(self) -> list[GraphStats]:
        queues = self._parts.writer.queues
        return [
            GraphStats(live.id, live.version, live.residual, live.nbytes, queued)
            for live in self._parts.cache
            if (queued := len(queues.get(live.id, ()))) or live.nbytes
        ]

    async def check_ready(self) -> None:
        """Raises UnavailableError unless Redis takes writes."""
        await self._parts.connection.check_writable()

    async def create(self, graph_id: str, settings: GraphSettings) -> tuple[GraphInfo, bool]:
        """The graph, and whether it is new."""
        while (head := await self._head_on_time(graph_id)) is None:
            write = Configure(decide=lambda current: current or Tracking(settings))
            info, created = await self._parts.writer.submit(graph_id, write)
            if created:
                return self._as_held(info), True
        info = self._as_held(describe(graph_id, head.version, head.summary))
        if different := _differences(settings, info.settings, head):
            raise ConflictError(
                f"The graph {graph_id!r} exists with other settings: {', '.join(different)}. "
                "Change them with PATCH, or delete the graph first.",
                code="graph_exists",
            )
        return info, False

    async def configure(
        self, graph_id: str, changes: dict[str, Any], *, if_version: int | None = None
    ) -> GraphInfo:
        await self._head_on_time(graph_id, patience=None)  # A new window starts from the present.
        decide = for_existing(graph_id, lambda now: now.with_own(now.own.changed(**changes)))
        named = "operators" in changes
        write = Configure(decide=decide, declares_operators=named, if_version=if_version)
        info, _ = await self._parts.writer.submit(graph_id, write)
        return self._as_held(info)

    async def info(self, graph_id: str) -> GraphInfo:
        head = await self._head(graph_id)
        return self._as_held(describe(graph_id, head.version, head.summary))

    def _as_held(self, info: GraphInfo) -> GraphInfo:
        """With what only this process knows."""
        if live := self._parts.cache.get(info.graph):
            info.progress = WorkProgress.of(live.site.progress)
            info.memory_bytes = live.nbytes or None
        return info

    async def settings_of(self, graph_id: str) -> GraphSettings | None:
        """None if there is no such graph."""
        head = await self._store(graph_id).head()
        return describe(graph_id, head.version, head.summary).settings if head else None

    async def graphs(self, chosen: Callable[[str], bool] | None = None) -> list[GraphInfo]:
        """The chosen graphs by id, but for those whose head this release cannot read."""

        async def look(graph_id: str) -> GraphInfo | None:
            stored = await self._store(graph_id).summary()
            return describe(graph_id, *stored) if stored else None

        ids = list(filter(chosen, await self._parts.catalog.ids()))
        found: list[GraphInfo | None] = []
        for start in range(0, len(ids), LISTED_AT_ONCE):
            found += await asyncio.gather(*map(look, ids[start : start + LISTED_AT_ONCE]))
        return [self._as_held(info) for info in found if info is not None]

    async def delete(self, graph_id: str, *, if_version: int | None = None) -> None:
        cache, file = self._parts.cache, self._parts.redis_file
        try:
            with cache.use(graph_id) as live:
                await live.store.delete(if_version)
                file.is_stale = True
                async with live.lock:
                    cache.unload(live)
                await sweep(live.store)
        except UnreachableError:
            file.is_stale = True
            raise
        except NotFoundError:
            await self._clear_file(graph_id)  # This may repeat a deletion that was cut short.
            raise
        await self._parts.catalog.remove(graph_id)
        await self._clear_file(graph_id)

    async def _clear_file(self, graph_id: str) -> None:
        try:
            await self._parts.redis_file.clear()
        except UnavailableError as error:
            message = "Redis's file may still hold a deleted graph. Delete it again. %s"
            logger.warning(message, error.detail, extra={"graph": graph_id})

    async def erase(self, graph_id: str, removal: Batch) -> Erased:
        """Apply a batch that removes nodes, and take their ids out of all that is stored.

        The ids are not stored, so one that is cut short has to be repeated. Each step is whole or
        absent. After the first, no state that had the ids is on record, and so no replica can
        store a checkpoint or an event of one.
        """
        parts, ids, write = self._parts, set(removal.names), Erase(batch=removal)
        with parts.cache.use(graph_id) as live:
            result = await parts.writer.submit(graph_id, write)
            async with live.lock:  # As on other replicas, all that was derived goes with the copy.
                parts.cache.unload(live)
            try:
                found = write.found | {"events": await EventStore(live.store).erase(ids)}
                for name, some in (await parts.pins.erase(live, ids)).items():
                    found[f"pins/{name}"] = some
                await remove_orphans(live.store)
                parts.redis_file.is_stale = True
                is_rewritten = await parts.redis_file.clear()
            except UnavailableError as error:
                cause = error.detail.replace(" Nothing was changed.", "")
                detail = f"The erasure is not finished, and has to be repeated. {cause}"
                raise UnavailableError(detail, code=error.code) from error
        asked = map(removal.names.__getitem__, removal.remove_nodes.tolist())
        return Erased(
            version=result.version,
            found=[[place for place, some in found.items() if node in some] for node in asked],
            file_rewritten=is_rewritten,
            left_to_operator=None if is_rewritten else LEFT_TO_OPERATOR,
        )

    async def update(
        self,
        graph_id: str,
        batch: Batch | Iterable[Batch],
        *,
        idempotency: Idempotency | None = None,
        if_version: int | None = None,
        creates: bool = True,
    ) -> WriteResult:
        """Returns once the batch is stored and visible. A missing graph is created if it `creates`.

        A batch in parts is read as it is applied, and perhaps more than once.
        """
        whole, parts = (batch, None) if isinstance(batch, Batch) else (Batch(), batch)
        write = AddBatch(batch=whole, parts=parts, idempotency=idempotency, if_version=if_version)
        write.alone, write.creates = parts is not None, creates
        return cast(WriteResult, await self._parts.writer.submit(graph_id, write))

    async def history(self, graph_id: str) -> tuple[int, list[HistoryPoint]]:
        """The version, and the latest steps up to it, oldest first."""
        version = (await self._head(graph_id)).version
        points = (HistoryPoint(**point) for point in await self._store(graph_id).history())
        return version, [point for point in points if point.version <= version]

    async def export_snapshot(self, graph_id: str, demand: Demand | None = None) -> Snapshot:
        reader = self._parts.reader
        pinned = sum(
            pin.nbytes for pin in (await PinStore(self._store(graph_id)).records()).values()
        )
        take = partial(take_snapshot, workers=reader.admission.threads)
        cost = partial(snapshot_cost, pinned_bytes=pinned)
        return await reader.holding(graph_id, None, take, demand or Demand(), cost)

    async def import_snapshot(
        self, graph_id: str, chunks: AsyncIterable[bytes], *, if_version: int | None = None
    ) -> tuple[GraphInfo, bool]:
        """Replace the graph, or create it. Returns it, and whether it is new."""
        parts = self._parts
        restored = await open_snapshot(chunks, parts.cache, parts.workers, parts.limits)
        write = Replace(restored=restored, if_version=if_version)
        info, created = await parts.writer.submit(graph_id, write)
        return self._as_held(info), created

    def _store(self, graph_id: str) -> GraphStore:
        return GraphStore(self._parts.connection, graph_id)

    async def _head_on_time(
        self, graph_id: str, patience: float | None = INFO_PATIENCE
    ) -> Head | None:
        """The head, once a graph that was left alone has caught up with the wall clock."""
        head = await self._store(graph_id).head()
        due = head.summary.get("next_tick") if head else None
        if await self._parts.ticker.catch_up(graph_id, due, patience):
            return await self._store(graph_id).head()
        return head

    async def _head(self, graph_id: str) -> Head:
        if (head := await self._head_on_time(graph_id)) is None:
            raise no_such_graph(graph_id)
        return head


def _differences(wanted: GraphSettings, current: GraphSettings, head: Head) -> list[str]:
    """Operators that reads have added may be named or not."""
    if set(head.declared) <= set(wanted.operators) <= set(current.operators):
        wanted = wanted.changed(operators=current.operators)
    return [
        f"{name} is {orjson.dumps(value).decode()}"
        for name, value in current
        if value != getattr(wanted, name)
    ]
