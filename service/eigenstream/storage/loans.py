"""For how long a graph keeps the operators that guests have borrowed. Redis's clock decides."""

from contextlib import suppress

from eigenstream.errors import UnavailableError
from eigenstream.storage.scripts import load_script
from eigenstream.storage.store import GraphStore

# Seconds without a look. Long enough for a reload, another tab, or a program that polls by minute.
LEASE = 75.0

_LOAN = load_script("loan")


async def renew_loan(store: GraphStore, *, start: bool) -> None:
    """Without `start`, a lease that has run out stays so."""
    with suppress(UnavailableError):  # A Redis that is full still serves reads.
        await _act(store, "start" if start else "extend")


async def is_loan_running(store: GraphStore) -> bool:
    return await _act(store, "ask")


async def _act(store: GraphStore, action: str) -> bool:
    return bool(await store.run(_LOAN, action=action, lease_ms=round(1000 * LEASE)))
