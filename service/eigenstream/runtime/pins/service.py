"""What callers may do with a graph's pins."""

import asyncio
import dataclasses
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from eigenstream.analysis.pins.alignment import Aligner
from eigenstream.analysis.pins.pin import Pin
from eigenstream.arrays import Arrays
from eigenstream.errors import ConflictError
from eigenstream.reads.cost import Cost, Size
from eigenstream.reads.pins import (
    MAX_PINS,
    PinInfo,
    no_such_pin,
    oldest_first,
    pin_exists,
    too_many_pins,
)
from eigenstream.runtime.archives.pins import fetch, packed, unpacked
from eigenstream.runtime.cache.committed import Committed, HeldPin
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.housekeeping import Housekeeper
from eigenstream.runtime.limits import Limits
from eigenstream.runtime.read.admission import Demand
from eigenstream.runtime.read.reader import Reader
from eigenstream.runtime.workers import Workers
from eigenstream.spectral.settings import OperatorName
from eigenstream.storage.orphans import sweep
from eigenstream.storage.pins import Obstacle, PinRecord
from eigenstream.storage.records import new_token
from eigenstream.storage.store import moved_on

T = TypeVar("T")


@dataclasses.dataclass(frozen=True, slots=True)
class Pins:
    """Redis has the truth. A read that uses a pin asks for its record, and no other read does."""

    cache: GraphCache
    housekeeper: Housekeeper
    reader: Reader
    workers: Workers
    limits: Limits

    async def create(
        self, graph_id: str, name: str, *, if_version: int | None = None, key: str | None = None
    ) -> PinInfo:
        """Pin the latest version. Writes go on. A repeat with the same `key` gets the same pin."""
        with self.cache.use(graph_id) as live:
            async with live.pinning_lock:
                pin_id = new_token()
                outcome = await live.pin_store.begin(name, pin_id, MAX_PINS)
                if outcome is None:
                    try:
                        outcome = await self._finish(live, name, pin_id, if_version, key)
                    finally:
                        if name not in live.pins or live.pins[name].id != pin_id:
                            await asyncio.shield(live.pin_store.abandon(name, pin_id))
        if outcome == "full":
            raise too_many_pins()
        if outcome == "gone":
            raise ConflictError(
                "The graph was deleted or replaced, or nodes were erased, while it was being "
                "pinned, and no pin was made. Repeat the request if it still applies."
            )
        if outcome.id != pin_id and (key is None or outcome.key != key):
            raise pin_exists(name)
        return _info(outcome)

    async def listed(self, graph_id: str) -> list[PinInfo]:
        with self.cache.use(graph_id) as live:
            return oldest_first(map(_info, (await live.pin_store.records()).values()))

    async def delete(self, graph_id: str, name: str, *, if_version: int | None = None) -> None:
        with self.cache.use(graph_id) as live:
            if not await live.pin_store.delete(name, if_version):
                raise no_such_pin(name)
            self.cache.drop_pin(live, name)
            await sweep(live.store)

    async def erase(self, live: LiveGraph, ids: set[str]) -> dict[str, set[str]]:
        """Take ids that the graph no longer has out of its pins. Gives those found, by pin."""
        store = live.pin_store
        async with live.pinning_lock:
            await store.drop_drafts()  # They may be of a state that had the ids.
            found = {
                name: await self._erase_in(live, name, ids)
                for name in sorted(await store.records())
            }
            await store.drop_drafts()  # Another erasure may have been copying a pin that had them.
        return found

    async def read(
        self,
        graph_id: str,
        name: str,
        work: Callable[[Committed, HeldPin], T],
        *,
        operator: OperatorName | None = None,
        demand: Demand | None = None,
    ) -> T:
        """Call `work` on a thread, with the latest state and the pin. Both hold `operator`."""
        with self.cache.use(graph_id) as live:
            held = await self._held(live, name)
            if operator is not None:
                held.aligner.pin.pairs_of(operator)  # It refuses before the graph is changed.
            pin, asked = held.aligner.pin, demand or Demand()

            def cost(size: Size) -> Cost:  # The pin may be the larger of the two.
                return asked.cost(
                    Size(max(size.nodes, pin.node_count), size.edges, max(size.k, pin.k))
                )

            demand = dataclasses.replace(asked, cost=cost)
            return await self.reader.read(
                graph_id, lambda state: work(state, held), operator=operator, demand=demand
            )

    async def _finish(
        self, live: LiveGraph, name: str, pin_id: str, if_version: int | None, key: str | None
    ) -> Obstacle:
        """Copy and store the vectors. Gives the record that has the name in the end, if any."""
        others = sum(record.nbytes for record in (await live.pin_store.records()).values())

        async def copy(_: LiveGraph, state: Committed) -> Aligner:
            view, settings = state.view, state.tracking.own
            if if_version not in (None, view.version):
                raise moved_on(view.version, if_version)
            nodes, edges = view.graph.node_count, view.graph.edge_count
            nbytes = Pin.estimate_bytes(settings, nodes)
            self.limits.check_pins(settings, nodes, edges, others + nbytes)
            await self.cache.make_room(nbytes)
            return await self.workers.run(Aligner.pinning, view, name, settings.operators)

        aligner = await self.reader.holding(live.id, None, copy)
        pin = await self.workers.run(packed, aligner.pin, pin_id, key)
        if obstacle := await live.pin_store.publish(pin, MAX_PINS):
            return obstacle
        self.cache.hold_pin(live, name, HeldPin(pin_id, aligner))
        self.housekeeper.notice(live)
        return pin.record

    async def _erase_in(self, live: LiveGraph, name: str, ids: set[str]) -> set[str]:
        def without_ids(arrays: Arrays) -> tuple[Pin, set[str]]:
            return unpacked(name, arrays).without(ids)

        store = live.pin_store
        while record := await store.record(name):
            await self.cache.make_room(2 * record.nbytes)
            if outcome := await fetch(store, name, record, self.workers, without_ids):
                pin, found = outcome
                if not found:
                    return found
                self.cache.drop_pin(live, name)
                new = await self.workers.run(packed, pin, new_token(), record.key)
                if await store.replace(record, new):
                    return found
        return set()

    async def _held(self, live: LiveGraph, name: str) -> HeldPin:
        while True:
            record = await self._record(live, name)
            if (held := _if_current(live, name, record)) is None:
                async with live.pin_loading_lock:
                    held = _if_current(live, name, record) or await self._load(live, name, record)
            if held is not None:
                held.read_at = time.monotonic()
                return held

    async def _load(self, live: LiveGraph, name: str, record: PinRecord) -> HeldPin | None:
        self.cache.drop_pin(live, name)
        await self.cache.make_room(record.nbytes)
        pin = await fetch(live.pin_store, name, record, self.workers, partial(unpacked, name))
        if pin is None:
            return None
        self.cache.hold_pin(live, name, held := HeldPin(record.id, Aligner(pin)))
        return held

    async def _record(self, live: LiveGraph, name: str) -> PinRecord:
        if (record := await live.pin_store.record(name)) is None:
            self.cache.drop_pin(live, name)
            raise no_such_pin(name)
        return record


def _if_current(live: LiveGraph, name: str, record: PinRecord) -> HeldPin | None:
    held = live.pins.get(name)
    return held if held is not None and held.id == record.id else None


def _info(record: PinRecord) -> PinInfo:
    return PinInfo(**{one.name: record.about[one.name] for one in dataclasses.fields(PinInfo)})
