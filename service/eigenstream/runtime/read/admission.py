"""Reads are admitted by their cost, so that no crowd of them can hurt a write.

They run on threads of their own. A light one starts at once. Any other needs one of a few places,
and room in the memory budget. It waits in a lane, with its graph's reads of a like cost, and the
lanes take turns. So neither a small graph nor a cheap read waits for a whole crowd.
"""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from concurrent.futures import CancelledError
from contextlib import ExitStack, asynccontextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar, TypeVarTuple

from eigenstream.errors import BusyError
from eigenstream.reads.cost import Cost, Size
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.workers import Workers
from eigenstream.spectral.linalg.parallel import THREADS, Pace, paced

T = TypeVar("T")
Args = TypeVarTuple("Args")

# A millisecond or two of work, and a reply that a socket takes whole: less than a wait would cost.
LIGHT_WORK = 2_000_000
LIGHT_REPLY_BYTES = 2**18
# Half the cores stay free, and a write shares the interpreter with few. One further place is for
# a lane that has none.
PLACES = min(max(1, THREADS // 2), 8)
LIGHT_THREADS = 8
# In one lane. That is minutes of work on a large graph, and more than any client's pool sends.
MAX_WAITING = 256
# Of the memory budget, what unsent replies may hold. A lone one may have any size.
REPLY_SHARE = 0.25
# Seconds that a read waits for other clients to take their replies, which they may never do.
PATIENCE = 1.0


class CallerLeftError(Exception):
    """Nobody waits for the answer any more."""


@dataclass(slots=True, eq=False)
class Demand:
    """One caller's read. `gone` returns if the caller leaves. Close `held` after the reply."""

    cost: Callable[[Size], Cost] = lambda _: Cost()
    gone: Callable[[], Awaitable[None]] = asyncio.Future
    held: ExitStack = field(default_factory=ExitStack)
    pace: Pace = field(default_factory=lambda: Pace(awaited=True))


class _Ticket(NamedTuple):
    turn: asyncio.Future[None]
    lane: tuple[str, int]
    scratch: int
    reply: int


def is_light(cost: Cost) -> bool:
    return cost.work <= LIGHT_WORK and cost.reply <= LIGHT_REPLY_BYTES


class Admission:
    """The reads that run, those that wait, and the bytes of the replies that are not yet sent."""

    def __init__(self, cache: GraphCache) -> None:
        self.threads = Workers(PLACES + 1 + LIGHT_THREADS)
        self._cache = cache
        self._lanes: dict[tuple[str, int], deque[_Ticket]] = {}  # the first has the next turn
        self._running: list[_Ticket] = []
        self._unsent = 0

    async def run(self, demand: Demand, work: Callable[[*Args], T], *args: *Args) -> T:
        """On a thread. Within `place`, it stops at its next pass once the caller has left."""

        def at_its_pace() -> T:
            try:
                with paced(demand.pace):
                    return work(*args)
            except CancelledError:
                raise CallerLeftError from None

        return await self.threads.run(at_its_pace)

    @asynccontextmanager
    async def place(self, graph_id: str, cost: Cost, demand: Demand) -> AsyncIterator[None]:
        """Wait for a place and for memory. The reply's part of that is held by `demand`."""
        reply = cost.reply if cost.reply > LIGHT_REPLY_BYTES else 0
        lane = graph_id, len(str(cost.work))  # A like cost is one with as many digits.
        ticket = _Ticket(asyncio.Future(), lane, cost.scratch, reply)
        await self._cache.make_room(ticket.scratch + reply)
        if len(self._lanes.setdefault(lane, deque())) >= MAX_WAITING:
            raise BusyError(
                f"{MAX_WAITING} reads like this one are waiting for this graph. Try again shortly."
            )
        self._lanes[lane].append(ticket)
        gone = asyncio.ensure_future(demand.gone())
        gone.add_done_callback(lambda _: setattr(demand.pace, "cancelled", not gone.cancelled()))
        try:
            self._admit()
            await self._wait(ticket, gone)
            yield
        finally:
            gone.cancel()
            if ticket.turn.done():
                self._running.remove(ticket)
                self._cache.reserved -= ticket.scratch
                demand.held.callback(self._sent, reply)
            else:
                self._dequeue(ticket)
            self._admit()

    async def _wait(self, ticket: _Ticket, gone: asyncio.Future[None]) -> None:
        while not ticket.turn.done():
            await asyncio.wait(
                [ticket.turn, gone], timeout=PATIENCE, return_when=asyncio.FIRST_COMPLETED
            )
            if gone.done():
                raise CallerLeftError
            if not self._running:
                raise BusyError(
                    "Other clients' downloads and unread replies hold the memory that this read "
                    "needs. Try again shortly, or ask for less at a time."
                )

    def _admit(self) -> None:
        while ticket := self._next():
            self._dequeue(ticket)
            if ticket.lane in self._lanes:  # It goes to the back.
                self._lanes[ticket.lane] = self._lanes.pop(ticket.lane)
            self._running.append(ticket)
            self._cache.reserved += ticket.scratch + ticket.reply
            self._unsent += ticket.reply
            ticket.turn.set_result(None)

    def _next(self) -> _Ticket | None:
        for lane, waiting in self._lanes.items():
            ticket, has_place = waiting[0], any(other.lane == lane for other in self._running)
            if len(self._running) >= (PLACES if has_place else PLACES + 1):
                continue
            beside_replies = ticket.reply > 0 and self._unsent > 0
            if beside_replies and self._unsent + ticket.reply > REPLY_SHARE * self._cache.budget:
                continue
            if self._cache.has_room(ticket.scratch + ticket.reply):
                return ticket
            if self._running:
                return None  # Nothing overtakes it, or there might never be room.
            if not beside_replies:
                return ticket  # Alone, a read may have any size.
        return None

    def _dequeue(self, ticket: _Ticket) -> None:
        self._lanes[ticket.lane].remove(ticket)
        if not self._lanes[ticket.lane]:
            del self._lanes[ticket.lane]

    def _sent(self, nbytes: int) -> None:
        self._cache.reserved -= nbytes
        self._unsent -= nbytes
        self._admit()


class Admitted(NamedTuple):
    """Runs work as `Workers` does, for a read that must hold its state while it waits."""

    admission: Admission
    graph_id: str
    cost: Cost
    demand: Demand

    async def run(self, work: Callable[[*Args], T], *args: *Args) -> T:
        if is_light(self.cost):
            return await self.admission.run(self.demand, work, *args)
        async with self.admission.place(self.graph_id, self.cost, self.demand):
            return await self.admission.run(self.demand, work, *args)
