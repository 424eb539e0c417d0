"""One state of a graph as reads get it."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from eigenstream.analysis.clusters import Clustering
from eigenstream.runtime.tracking import Tracking
from eigenstream.spectral.view import VersionView
from eigenstream.storage.records import Mark


@dataclass(frozen=True, slots=True, eq=False)
class Committed:
    """A state that Redis has stored, and what has been worked out for it.

    It never changes, and needs no lock. It holds on to all that later writes replace, so do not
    keep it past the read.
    """

    view: VersionView
    mark: Mark
    tracking: Tracking
    results: dict[Hashable, Any] = field(default_factory=dict)
    clusterings: dict[str, Clustering] = field(default_factory=dict)

    @property
    def version(self) -> int:
        return self.view.version

    @property
    def state_id(self) -> str:
        """Names these very numbers."""
        return self.mark.token
