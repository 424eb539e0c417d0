"""Divisions of a graph into a given number of clusters, and the choice among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from eigenstream.analysis.clusters.block_model import BlockModel, links_between
from eigenstream.analysis.clusters.clustering import NO_CLUSTER
from eigenstream.analysis.clusters.directions import Directions
from eigenstream.analysis.clusters.merging import Rule, by_affinity, by_leak, merges
from eigenstream.analysis.clusters.network import SMALL_SHARE, Network
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks, stop_if_cancelled

S = TypeVar("S")
T = TypeVar("T")

# Candidates start from c and 2c pieces, and from these many. Long, thin clusters need small
# pieces, and faint ones need large pieces.
PIECE_COUNTS = (32, 64)
# Starts of k-means when its pieces are the clusters. Otherwise merging makes up for a poor start.
STARTS = 4
# Merging for the least leak tends to leave one huge cluster. Its result is a candidate only if it
# explains this share as much as the best.
NEARLY = 0.95
# Sweeps of single moves. A candidate of a large graph gets only as many as read this many entries
# of the matrix, which is enough to compare it, and the winner gets the rest.
MAX_SWEEPS = 12
TRIAL_ENTRIES = 4_000_000
# A sweep that moves less than this share of the nodes is the last.
SETTLED_SHARE = 1e-3


@dataclass(frozen=True, slots=True, eq=False)
class Division:
    labels: Ints  # for each slot; −1 outside the slots that are divided
    model: BlockModel

    @property
    def count(self) -> int:
        return len(self.model.sizes)


class Partitioner:
    """Divides `slots`, which are whole components."""

    def __init__(self, network: Network, directions: Directions, slots: Ints) -> None:
        self.network, self.slots = network, slots
        self.volume = float(network.degrees[slots].sum())
        self._directions = directions

    def pieces(self, count: int, starts: int = 1) -> tuple[Ints, Floats]:
        """Each slot's piece, and the links between the pieces."""
        pieces = self._directions.pieces(self.slots, count, starts)
        return pieces, links_between(self.network.rows, pieces, int(pieces.max()) + 1)

    def candidates(self, count: int) -> list[Division]:
        """Divisions into `count` clusters or as near as may be. The first is plain k-means."""
        finer = sorted({n for n in (2 * count, *PIECE_COUNTS) if count < n < len(self.slots)})
        sources = [self.pieces(count, STARTS), *map(self.pieces, finer)]
        ways = [(source, by_affinity(self.volume)) for source in sources]
        ways += [(source, by_leak(self.least_volume(count))) for source in sources[1:]]
        found = side_by_side(lambda way: self.merged(*way[0], way[1], count), ways)
        needed = NEARLY * max(one.model.evidence() for one in found)
        tight = [one for one in found[len(sources) :] if one.model.evidence() >= needed]
        return found[: len(sources)] + tight

    def merged(self, pieces: Ints, links: Floats, rule: Rule, count: int) -> Division:
        """The pieces merged down to `count` clusters, after a trial's worth of moves."""
        for stage in merges(links, rule):
            if len(stage.volumes) <= count:
                break
        labels = np.append(stage.owners, NO_CLUSTER).astype(np.int32)[pieces]
        members = np.eye(len(stage.volumes))[stage.owners]
        model = BlockModel.of(members.T @ links @ members, labels, self.network.mean_weight)
        sweeps = TRIAL_ENTRIES // len(self.network.rows.columns)
        return self.improved(Division(labels, model), min(max(sweeps, 1), MAX_SWEEPS))

    def improved(
        self, division: Division, sweeps: int = MAX_SWEEPS, reluctance: float = 0.0
    ) -> Division:
        """Move single nodes, in place, while that makes the graph likelier."""
        due = np.zeros(len(division.labels), bool)
        due[self.slots] = True
        for _ in range(sweeps):
            stop_if_cancelled()
            moved = division.model.sweep(self.network.rows, division.labels, due, reluctance)
            settled = moved <= SETTLED_SHARE * len(self.slots)
            if settled and (not moved or division.model.sizes.sum() == len(self.slots)):
                break
        return division

    def least_volume(self, count: int) -> float:
        return SMALL_SHARE * self.volume / count


def side_by_side(work: Callable[[S], T], inputs: Sequence[S]) -> list[T]:
    """`work` on each input, on all cores."""
    parts = map_row_blocks(lambda part: [work(item) for item in inputs[part]], len(inputs), block=1)
    return [result for part in parts for result in part]
