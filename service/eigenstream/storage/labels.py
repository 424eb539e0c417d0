"""The latest clusterings of a graph, which replicas share so that their labels agree."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import orjson

from eigenstream.analysis.clusters import Amendments, Clustering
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


@dataclass(frozen=True, slots=True, eq=False)
class StoredLabels:
    """The clustering at `mark`. Its base and its amendments are stored apart."""

    mark: Mark
    clustering: Clustering
    drift: float = 0.0  # the share of the graph that has changed since the last fit
    # Once it is in Redis: what names this write, and the checksum of the base.
    stamp: str | None = None
    checksum: str | None = None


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
            return stored and StoredLabels(ORIGIN, stored.clustering)

    async def offer(
        self, name: str, new: StoredLabels, *, state: Mark, held: StoredLabels | None = None
    ) -> StoredLabels | None:
        """Store all labels, or only the amendments if Redis has their base, as `held`.

        None if labels as new as these are there already, or `state` is no longer on record.
        """
        clustering, amendments = new.clustering, new.clustering.amendments
        if held and held.stamp and amendments and clustering.base is held.clustering.base:
            slots, labels, slot_count, sizes = amendments
            header = {"base": held.checksum, "slot_count": slot_count, "sizes": sizes}
            value = _record(new, header, np.array([slots, labels], "<i4"))
            new = replace(new, checksum=held.checksum)
            return await self._offer(name, new, value, state, amends=held.stamp)
        whole = Clustering(clustering.labels, clustering.n_clusters)
        dtype = np.min_scalar_type(-1 - whole.n_clusters).newbyteorder("<")
        header = {"n_clusters": whole.n_clusters, "dtype": dtype.str}
        value = _record(new, header, whole.base.astype(dtype))
        new = replace(new, clustering=whole, checksum=value[:CHECKSUM_BYTES].hex())
        damaged = self._damaged.pop(name, None)
        return await self._offer(name, new, value, state, limit=MAX_CLUSTERINGS, damaged=damaged)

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
        Clustering(np.frombuffer(data, fields["dtype"]).astype(np.int32), fields["n_clusters"]),
        fields.get("drift", 0.0),
        stamp=stamp,
        checksum=value[:CHECKSUM_BYTES].hex(),
    )


def _amended(stored: StoredLabels, value: bytes) -> StoredLabels:
    fields, data = _open(value)
    if fields["base"] != stored.checksum:
        raise DamagedError("a clustering's amendments belong to other labels")
    slots, labels = np.frombuffer(data, "<i4").reshape(2, -1)
    amendments = Amendments(
        slots.astype(np.int64), labels.astype(np.int32), fields["slot_count"], fields["sizes"]
    )
    mark = Mark(fields["position"], fields["token"])
    clustering = replace(stored.clustering, amendments=amendments)
    return replace(stored, mark=mark, clustering=clustering, drift=fields["drift"])


def _text(value: bytes | None) -> str | None:
    return None if value is None else value.decode(errors="replace")
