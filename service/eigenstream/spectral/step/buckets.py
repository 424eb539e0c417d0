"""S, the sparse random embedding of slots in which residuals are estimated.

Each slot adds ±1/√8 to one bucket in each of 8 groups of 32 (Kane and Nelson, "Sparser
Johnson–Lindenstrauss Transforms"). It is a hash of the slot, so it takes no memory. A directed
graph has such buckets for each side, since its readers turn the two sides apart.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.sides import Sides
from eigenstream.spectral.linalg.tall import times

# Tuned: the estimate's spread falls with the root of the buckets, and a step's cost grows with
# them. One 64-bit hash has a byte for each group.
GROUPS = 8
GROUP_BUCKETS = 32
BUCKETS = GROUPS * GROUP_BUCKETS
# Derived: it gives each slot's row of S the length 1.
ENTRY = GROUPS**-0.5
# Derived: estimates are reported times this. A spread-out residual then exceeds its report with
# probability 2e-8 (the χ² tail with 256 degrees), and one that lies on two nodes with 4e-6.
MARGIN = 1.3


def embed(slots: Ints, key: int, sides: Sides) -> Sparse:
    """Sᵀ on some slots: (BUCKETS for each side, len(slots))."""
    return Sparse.from_offsets(*_embed(slots, key, sides.signs))


@kernel
def _side_of(signs: Ints, place: int) -> int:
    """1 for a target, and else 0."""
    return 1 if len(signs) and signs[place] < 0 else 0


@kernel
def _hash(slot: int, key: int) -> int:
    """SplitMix64. A group takes one byte: five bits of bucket and one of sign."""
    bits = np.uint64(key) + np.uint64(slot) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@kernel
def _embed(slots: Ints, key: int, signs: Ints) -> tuple[Ints, Ints, Floats]:
    buckets = 2 * BUCKETS if len(signs) else BUCKETS
    offsets = np.zeros(buckets + 2, np.int64)
    for place in range(len(slots)):
        bits, first = _hash(slots[place], key), BUCKETS * _side_of(signs, place)
        for group in range(GROUPS):
            offsets[first + group * GROUP_BUCKETS + (bits >> 8 * group & 31) + 2] += 1
    for bucket in range(buckets):
        offsets[bucket + 2] += offsets[bucket + 1]
    columns, weights = np.empty(GROUPS * len(slots), np.int32), np.empty(GROUPS * len(slots))
    for place in range(len(slots)):
        bits, first = _hash(slots[place], key), BUCKETS * _side_of(signs, place)
        for group in range(GROUPS):
            byte = bits >> 8 * group
            bucket = first + group * GROUP_BUCKETS + (byte & 31) + 1
            columns[offsets[bucket]] = place
            weights[offsets[bucket]] = ENTRY * ((byte >> 4 & 2) - 1)
            offsets[bucket] += 1
    return offsets[:-1], columns, weights


@kernel
def add_embedded(sketched: Floats, slots: Ints, signs: Ints, rows: Floats, key: int) -> None:
    """Add Sᵀ·rows, for rows that stand in these slots."""
    for place in range(len(slots)):
        bits, first = _hash(slots[place], key), BUCKETS * _side_of(signs, place)
        for group in range(GROUPS):
            byte = bits >> 8 * group
            bucket = first + group * GROUP_BUCKETS + (byte & 31)
            entry = ENTRY * ((byte >> 4 & 2) - 1)
            for column in range(rows.shape[1]):
                sketched[bucket, column] += entry * rows[place, column]


@kernel
def with_neighbours(sketched: Floats, reach: Floats, signs: Ints, added: Floats) -> Floats:
    """sketched + reachᵀ·added. A row's neighbours are in the buckets of the opposite side."""
    out = np.empty_like(sketched)
    side_reach, side_added = np.empty_like(reach), np.empty_like(added)
    for side in range(len(sketched) // BUCKETS):
        count = 0
        for row in range(len(signs)):
            if _side_of(signs, row) != side:
                for bucket in range(BUCKETS):
                    side_reach[count, bucket] = reach[row, bucket]
                for column in range(added.shape[1]):
                    side_added[count, column] = added[row, column]
                count += 1
        left, right = (side_reach[:count], side_added[:count]) if len(signs) else (reach, added)
        gained, first = times(left.T, right), side * BUCKETS
        for bucket in range(BUCKETS):
            for column in range(out.shape[1]):
                out[first + bucket, column] = (
                    sketched[first + bucket, column] + gained[bucket, column]
                )
    return out


@kernel
def sketch_rows(rows: Rows, nodes: Ints, scales: tuple[Floats, Floats], key: int) -> Floats:
    """Some sorted rows, times diag(1/scale)·S.

    `scales` are those of all slots, and newer ones for the sorted slots `nodes`; or empty for ones.
    """
    (start, stop, columns, weights), (old_scales, new_scales) = rows, scales
    out = np.empty((len(start), BUCKETS))
    # A bucket's negative and positive entries are summed apart, which saves working out the sign.
    halves = np.empty((GROUPS, 2 * GROUP_BUCKETS))
    for row in range(len(start)):
        halves[:] = 0
        place = 0
        for entry in range(np.uint64(start[row]), np.uint64(stop[row])):
            slot, weight = np.int64(columns[entry]), weights[entry]
            if len(old_scales):
                while place < len(nodes) and nodes[place] < slot:
                    place += 1
                is_new = place < len(nodes) and nodes[place] == slot
                weight /= new_scales[place] if is_new else old_scales[np.uint64(slot)]
            bits = np.uint64(_hash(slot, key))  # type: ignore[arg-type]
            for group in range(GROUPS):
                halves[group, bits >> np.uint64(8 * group) & np.uint64(63)] += weight
        for group in range(GROUPS):
            for bucket in range(GROUP_BUCKETS):
                signed = halves[group, GROUP_BUCKETS + bucket] - halves[group, bucket]
                out[row, group * GROUP_BUCKETS + bucket] = ENTRY * signed
    return out
