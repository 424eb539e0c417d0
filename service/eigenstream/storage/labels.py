"""The latest clusterings of a graph, which replicas share so that their labels agree."""

import hashlib
from dataclasses import dataclass

import numpy as np
import orjson

from eigenstream.arrays import Ints
from eigenstream.storage.faults import DamagedError
from eigenstream.storage.format_1 import named_labels
from eigenstream.storage.records import Mark
from eigenstream.storage.scripts import load_script
from eigenstream.storage.seal import seal, unseal
from eigenstream.storage.store import GraphStore

# For one graph: enough to sweep the number of clusters. The one written longest ago goes first.
MAX_CLUSTERINGS = 32

_OFFER = load_script("clustering")


@dataclass(frozen=True, slots=True)
class StoredLabels:
    mark: Mark
    n_clusters: int
    labels: Ints


class LabelStore:
    """A clustering's name is the number of clusters that was asked for, or `auto`."""

    def __init__(self, store: GraphStore) -> None:
        self._store = store
        self._damaged: dict[str, str] = {}

    async def names(self) -> list[str]:
        fields = await self._store.connection.call("HKEYS", self._store.keys.clusterings)
        return sorted(field.decode() for field in fields if not field.startswith(b"at:"))

    async def get(self, name: str) -> StoredLabels | None:
        """Damaged labels count as absent, and the next offer replaces them."""
        value = await self._store.connection.call("HGET", self._store.keys.clusterings, name)
        if value is None:
            return None
        try:
            header, _, data = bytes(unseal(value, "a clustering")).partition(b"\n")
        except DamagedError:
            self._damaged[name] = hashlib.sha1(value, usedforsecurity=False).hexdigest()
            return None
        fields = named_labels(orjson.loads(header))
        labels = np.frombuffer(data, fields["dtype"]).astype(np.int32)
        return StoredLabels(Mark(fields["position"], fields["token"]), fields["n_clusters"], labels)

    async def offer(self, name: str, stored: StoredLabels, *, state: Mark) -> bool:
        """False if labels as new as these are there already, or `state` is no longer on record."""
        dtype = np.min_scalar_type(-1 - stored.n_clusters).newbyteorder("<")
        header = {**stored.mark._asdict(), "n_clusters": stored.n_clusters, "dtype": dtype.str}
        taken = await self._store.run(
            _OFFER,
            seal(orjson.dumps(header) + b"\n" + stored.labels.astype(dtype).tobytes()),
            name=name,
            position=stored.mark.position,
            state=state._asdict(),
            limit=MAX_CLUSTERINGS,
            damaged_sha=self._damaged.pop(name, None),
        )
        return bool(taken)
