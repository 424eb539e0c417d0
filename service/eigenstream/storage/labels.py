"""The latest clusterings of a graph, which replicas share so that their labels agree."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import orjson

from eigenstream.arrays import Ints
from eigenstream.storage.faults import DamagedError, StorageFullError
from eigenstream.storage.format_1 import named_labels
from eigenstream.storage.records import ORIGIN, Mark
from eigenstream.storage.scripts import load_script
from eigenstream.storage.seal import CHECKSUM_BYTES, seal, unseal
from eigenstream.storage.store import GraphStore

# For one graph: enough to sweep the number of clusters. The one written longest ago goes first.
MAX_CLUSTERINGS = 32

_OFFER = load_script("clustering")


class StoredAmendments(NamedTuple):
    """The labels that have changed since all were stored, and the totals that result."""

    slots: Ints
    labels: Ints
    slot_count: int
    sizes: list[int]


@dataclass(frozen=True, slots=True, eq=False)
class StoredLabels:
    """The clustering at `mark`: `base`, with any `amendments` laid over it."""

    mark: Mark
    n_clusters: int
    base: Ints
    drift: float = 0.0  # the share of the graph that has changed since the last fit
    amendments: StoredAmendments | None = None
    # Once it is in Redis: what names this write, and the checksum of the base.
    stamp: str | None = None
    checksum: str | None = None

    @property
    def labels(self) -> Ints:
        """All of them, as a snapshot holds them."""
        if self.amendments is None:
            return self.base
        new_slots = self.amendments.slot_count - len(self.base)
        labels = np.pad(self.base, (0, new_slots), constant_values=-1)
        labels[self.amendments.slots] = self.amendments.labels
        return labels


class LabelStore:
    """A clustering's name is the number of clusters that was asked for, or `auto`."""

    def __init__(self, store: GraphStore) -> None:
        self._store = store
        self._damaged: dict[str, str | None] = {}  # the stamps of what was found damaged

    async def names(self) -> list[str]:
        fields = await self._store.connection.call("HKEYS", self._store.keys.clusterings)
        return sorted(field.decode() for field in fields if b":" not in field)

    async def get(self, name: str, known: StoredLabels | None = None) -> StoredLabels | None:
        """The base is not fetched again if it is still that of `known`.

        Damaged labels count as absent, and the next offer replaces them. If only the amendments
        are damaged, the base comes with no state of its own, as a start for the next fit.
        """
        fields = f"at:{name}", f"amended:{name}"
        if known is not None and known.stamp is not None:
            at, amended = await self._fields(*fields)
            if _text(at) == known.stamp:
                return known
            with suppress(DamagedError):
                if amended is not None:
                    return _amended(replace(known, stamp=_text(at)), amended)
        at, amended, whole = await self._fields(*fields, name)
        if whole is None:
            return None
        stored = None
        try:
            stored = _whole(whole, _text(at))
            return stored if amended is None else _amended(stored, amended)
        except DamagedError:
            self._damaged[name] = _text(at)
            return stored and StoredLabels(ORIGIN, stored.n_clusters, stored.base)

    async def offer(self, name: str, stored: StoredLabels, *, state: Mark) -> StoredLabels | None:
        """Store all labels, from a `stored` with no amendments.

        None if labels as new as these are there already, or `state` is no longer on record.
        """
        dtype = np.min_scalar_type(-1 - stored.n_clusters).newbyteorder("<")
        header = {"n_clusters": stored.n_clusters, "dtype": dtype.str}
        value = _record(stored, header, stored.base.astype(dtype))
        stored = replace(stored, checksum=value[:CHECKSUM_BYTES].hex())
        damaged = self._damaged.pop(name, None)
        return await self._offer(name, stored, value, state, limit=MAX_CLUSTERINGS, damaged=damaged)

    async def amend(
        self, name: str, held: StoredLabels, mark: Mark, drift: float, amendments: StoredAmendments
    ) -> StoredLabels | None:
        """Carry `held` on to a later state. None if Redis has something else by now."""
        stored = replace(held, mark=mark, drift=drift, amendments=amendments)
        slots, labels, slot_count, sizes = amendments
        header = {"base": held.checksum, "slot_count": slot_count, "sizes": sizes}
        value = _record(stored, header, np.array([slots, labels], "<i4"))
        return await self._offer(name, stored, value, mark, amends=held.stamp)

    async def _offer(
        self, name: str, stored: StoredLabels, value: bytes, state: Mark, **terms: Any
    ) -> StoredLabels | None:
        terms |= {"name": name, "position": stored.mark.position, "state": state._asdict()}
        stamp = None
        with suppress(StorageFullError):  # A Redis that is full still serves reads.
            stamp = await self._store.run(_OFFER, value, **terms)
        return replace(stored, stamp=stamp) if stamp else None

    async def _fields(self, *fields: str) -> list[bytes | None]:
        key = self._store.keys.clusterings
        return list(await self._store.connection.call("HMGET", key, *fields))


def _record(stored: StoredLabels, header: dict[str, Any], numbers: Ints) -> bytes:
    header = {**stored.mark._asdict(), "drift": stored.drift, **header}
    return seal(orjson.dumps(header) + b"\n" + numbers.tobytes())


def _open(value: bytes) -> tuple[Any, bytes]:
    header, _, data = bytes(unseal(value, "a clustering")).partition(b"\n")
    return orjson.loads(header), data


def _whole(value: bytes, stamp: str | None) -> StoredLabels:
    header, data = _open(value)
    fields = named_labels(header)
    return StoredLabels(
        Mark(fields["position"], fields["token"]),
        fields["n_clusters"],
        np.frombuffer(data, fields["dtype"]).astype(np.int32),
        fields.get("drift", 0.0),
        stamp=stamp,
        checksum=value[:CHECKSUM_BYTES].hex(),
    )


def _amended(stored: StoredLabels, value: bytes) -> StoredLabels:
    fields, data = _open(value)
    if fields["base"] != stored.checksum:
        raise DamagedError("a clustering's amendments belong to other labels")
    slots, labels = np.frombuffer(data, "<i4").reshape(2, -1)
    amendments = StoredAmendments(
        slots.astype(np.int64), labels.astype(np.int32), fields["slot_count"], fields["sizes"]
    )
    mark = Mark(fields["position"], fields["token"])
    return replace(stored, mark=mark, drift=fields["drift"], amendments=amendments)


def _text(value: bytes | None) -> str | None:
    return None if value is None else value.decode(errors="replace")
