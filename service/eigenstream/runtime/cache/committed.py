"""One state of a graph as reads get it."""

import time
from dataclasses import dataclass, field

from eigenstream.analysis.pins.alignment import Aligner
from eigenstream.graph.offsets import Offsets
from eigenstream.reads.cost import Size
from eigenstream.runtime.tracking import Tracking
from eigenstream.spectral.view import VersionView
from eigenstream.storage.records import Mark


@dataclass(slots=True, eq=False)
class HeldPin:
    """It stands for the pin of its name for as long as the record in Redis has this `id`."""

    id: str
    aligner: Aligner
    read_at: float = field(default_factory=time.monotonic)

    @property
    def nbytes(self) -> int:
        return self.aligner.pin.nbytes


@dataclass(frozen=True, slots=True, eq=False)
class Committed:
    """A state that Redis has stored.

    It never changes, and needs no lock. It holds on to all that later writes replace, so do not
    keep it past the read.
    """

    view: VersionView
    mark: Mark
    tracking: Tracking
    offsets: Offsets

    @property
    def version(self) -> int:
        return self.view.version

    @property
    def size(self) -> Size:
        return Size(self.view.graph.node_count, self.view.graph.edge_count, self.view.settings.k)

    @property
    def state_id(self) -> str:
        """Names these very numbers."""
        return self.mark.token
