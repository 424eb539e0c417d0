"""S, the sparse random embedding of slots in which residuals are estimated.

Each slot adds ±1/√8 to one bucket in each of 8 groups of 32 (Kane and Nelson, "Sparser
Johnson–Lindenstrauss Transforms"). It is a hash of the slot, so it takes no memory. A directed
graph has such buckets for each side, since its readers turn the two sides apart.
"""

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows, Sparse
from eigenstream.jit import kernel
from eigenstream.spectral.linalg.sides import NO_SIGNS

GROUPS = 8
GROUP_BUCKETS = 32
BUCKETS = GROUPS * GROUP_BUCKETS
ENTRY = GROUPS**-0.5
# Estimates are reported times this. A spread-out residual then exceeds its report with
# probability 2e-8 (the χ² tail with 256 degrees), and one that lies on two nodes with 4e-6.
MARGIN = 1.3
UNSCALED = np.zeros(0), np.zeros(0, np.int64), np.zeros(0)


def embed(slots: Ints, key: int, signs: Ints | None = None) -> Sparse:
    """Sᵀ on some slots, which have these signs: (BUCKETS for each side, len(slots))."""
    return Sparse.from_offsets(*_embed(slots, key, NO_SIGNS if signs is None else signs))


@kernel
def side_of(signs: Ints, place: int) -> int:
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
        bits, first = _hash(slots[place], key), BUCKETS * side_of(signs, place)
        for group in range(GROUPS):
            offsets[first + group * GROUP_BUCKETS + (bits >> 8 * group & 31) + 2] += 1
    for bucket in range(buckets):
        offsets[bucket + 2] += offsets[bucket + 1]
    columns, weights = np.empty(GROUPS * len(slots), np.int32), np.empty(GROUPS * len(slots))
    for place in range(len(slots)):
        bits, first = _hash(slots[place], key), BUCKETS * side_of(signs, place)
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
        bits, first = _hash(slots[place], key), BUCKETS * side_of(signs, place)
        for group in range(GROUPS):
            byte = bits >> 8 * group
            bucket = first + group * GROUP_BUCKETS + (byte & 31)
            entry = ENTRY * ((byte >> 4 & 2) - 1)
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
