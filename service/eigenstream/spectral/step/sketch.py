"""Every pair's residual norm, estimated at each step from the touched rows alone.

S is a sparse random embedding (Kane and Nelson, "Sparser Johnson–Lindenstrauss Transforms"):
each node adds ±1/√8 to one bucket in each of 8 groups of 32. It is a hash of the node's slot, so
it takes no memory. The columns of SᵀMX − SᵀX·Λ then have nearly the norms of the residuals.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.kernels import column_dots, multiply
from eigenstream.spectral.linalg.parallel import STEP_BLOCK, sum_row_blocks
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.touched import Touched

GROUPS = 8
GROUP_BUCKETS = 32
BUCKETS = GROUPS * GROUP_BUCKETS
ENTRY = GROUPS**-0.5
# Estimates are reported times this. A spread-out residual then exceeds its report with
# probability 2e-8 (the χ² tail with 256 degrees), and one that lies on two nodes with 4e-6.
MARGIN = 1.3
UNSCALED = np.zeros(0), np.zeros(0, np.int64), np.zeros(0)


class Sketch(NamedTuple):
    """The tracked vectors and their images, in 256 rows."""

    key: int  # selects S
    vectors: Floats  # SᵀX, (BUCKETS, K)
    images: Floats  # SᵀMX, (BUCKETS, K)
    sums: Floats  # 1ᵀY, (K,): centrality needs it, and it updates in the same way

    def residual_norms(self, values: Floats) -> Floats:
        residuals = self.images - self.vectors * values
        norms: Floats = MARGIN * np.sqrt(column_dots(residuals, residuals))
        return norms

    def turned(self, turn: Floats) -> "Sketch":
        return Sketch(self.key, self.vectors @ turn, self.images @ turn, self.sums @ turn)

    def updated(
        self,
        operator: Operator,
        basis: Basis,
        local: LocalChange,
        touched: Touched,
        update: BasisUpdate,
    ) -> "Sketch":
        """The sketch after a step from `basis`, which must not have been written to yet."""
        turn, died, rows = update.turn, update.died, local.rows
        grown, moved = update.added, touched.moved
        if died.any():
            grown = grown.copy()
            grown[died] = -touched.rows[died] @ turn
        sums = self.sums @ turn + grown.sum(axis=0)
        if basis.scale is not None and update.scale is not None:
            new, old = update.scale[:, None], basis.scale[update.nodes, None]
            old = np.where(local.change.born[:, None] | (old == 0), new, old)
            grown = new * grown + (new - old) * (touched.rows @ turn)
            moved = touched.image / new - (touched.image - moved) / old
            rows = rows.packed()
            if (neighbours := operator.root_mass(rows.columns)) is not None:
                rows = rows._replace(weights=rows.weights / neighbours)

        def gains(part: slice) -> list[Floats]:
            embedding = embed(update.nodes[part], self.key)
            from_neighbours = (
                sketch_rows(rows.rows(part)[:], *UNSCALED, self.key).T @ update.added[part]
            )
            return [
                multiply(embedding, grown[part]),
                multiply(embedding, moved[part]),
                from_neighbours,
            ]

        vectors, images, from_neighbours = sum_row_blocks(gains, len(died), block=STEP_BLOCK)
        vectors += self.vectors @ turn
        images += self.images
        from_neighbours += images @ turn
        return Sketch(self.key, vectors, from_neighbours, sums)


def embed(slots: Ints, key: int) -> Sparse:
    """Sᵀ on some slots: (BUCKETS, len(slots))."""
    return Sparse.from_offsets(*_embed(slots, key))


@kernel
def _hash(slot: int, key: int) -> int:
    """SplitMix64. A group takes one byte: five bits of bucket and one of sign."""
    bits = np.uint64(key) + np.uint64(slot) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def _embed(slots: Ints, key: int) -> tuple[Ints, Ints, Floats]:
    offsets = np.zeros(BUCKETS + 2, np.int64)
    for slot in slots:
        bits = _hash(slot, key)
        for group in range(GROUPS):
            offsets[group * GROUP_BUCKETS + (bits >> 8 * group & 31) + 2] += 1
    for bucket in range(BUCKETS):
        offsets[bucket + 2] += offsets[bucket + 1]
    columns, weights = np.empty(GROUPS * len(slots), np.int32), np.empty(GROUPS * len(slots))
    for place in range(len(slots)):
        bits = _hash(slots[place], key)
        for group in range(GROUPS):
            byte = bits >> 8 * group
            bucket = group * GROUP_BUCKETS + (byte & 31) + 1
            columns[offsets[bucket]] = place
            weights[offsets[bucket]] = ENTRY * ((byte >> 4 & 2) - 1)
            offsets[bucket] += 1
    return offsets[:-1], columns, weights


@kernel
def add_embedded(sketched: Floats, slots: Ints, rows: Floats, key: int) -> None:
    """Add Sᵀ·rows, for rows that stand in these slots."""
    for place in range(len(slots)):
        bits = _hash(slots[place], key)
        for group in range(GROUPS):
            byte = bits >> 8 * group
            bucket, entry = group * GROUP_BUCKETS + (byte & 31), ENTRY * ((byte >> 4 & 2) - 1)
            for column in range(rows.shape[1]):
                sketched[bucket, column] += entry * rows[place, column]


@kernel
def sketch_rows(rows: Rows, scales: Floats, nodes: Ints, new_scales: Floats, key: int) -> Floats:
    """Some sorted rows, times diag(1/scale)·S.

    `scales` is by slot, or empty for ones. The sorted slots `nodes` have `new_scales` instead.
    """
    start, stop, columns, weights = rows
    out = np.empty((len(start), BUCKETS))
    # A bucket's negative and positive entries are summed apart, which saves working out the sign.
    halves = np.empty((GROUPS, 2 * GROUP_BUCKETS))
    for row in range(len(start)):
        halves[:] = 0
        place = 0
        for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
            slot, weight = np.int64(columns[entry]), weights[entry]
            if len(scales):
                while place < len(nodes) and nodes[place] < slot:
                    place += 1
                is_new = place < len(nodes) and nodes[place] == slot
                weight /= new_scales[place] if is_new else scales[np.uint64(slot)]
            bits = np.uint64(_hash(slot, key))  # type: ignore[arg-type]
            for group in range(GROUPS):
                halves[group, bits >> np.uint64(8 * group) & np.uint64(63)] += weight
        for group in range(GROUPS):
            for bucket in range(GROUP_BUCKETS):
                signed = halves[group, GROUP_BUCKETS + bucket] - halves[group, bucket]
                out[row, group * GROUP_BUCKETS + bucket] = ENTRY * signed
    return out
