"""The densest part of a small matrix of excess weights."""

import numpy as np

from eigenstream.arrays import Bools, Floats
from eigenstream.jit import kernel

# A part stands for the whole if it keeps this share of the mean excess. Half of one group keeps
# a half, and one of two separate groups keeps all.
SEPARATE_SHARE = 0.8
# A walk reaches the nodes of its own group about equally, and those of another hardly at all.
REACHED_SHARE = 0.25


@kernel
def peel(excess: Floats, costs: Floats) -> Bools:
    """Drop the node that adds least, again and again, and give the set with the best mean.

    A set is worth the sum of its entries of `excess`, less its nodes' `costs`.
    """
    size = len(costs)
    sums, dropped_at = np.zeros(size), np.zeros(size, np.int64)
    total = 0.0
    for row in range(size):
        for column in range(size):
            sums[row] += excess[row, column]
        total += sums[row] - costs[row]
    best, best_step = 0.0, size + 1
    for step in range(1, size + 1):
        if total > best * (size + 1 - step):
            best, best_step = total / (size + 1 - step), step
        weakest, least = -1, np.inf
        for node in range(size):
            if not dropped_at[node] and (weakest < 0 or 2 * sums[node] - costs[node] < least):
                weakest, least = node, 2 * sums[node] - costs[node]
        dropped_at[weakest] = step
        total -= least
        for node in range(size):
            sums[node] -= excess[weakest, node]
    return dropped_at >= best_step


def first_part(weights: Floats, excess: Floats) -> Bools:
    """One group, where peeling has kept several that are equally dense. Otherwise all nodes."""
    degrees = np.maximum(weights.sum(axis=1), np.finfo(float).tiny)
    reached = np.zeros(len(degrees))
    reached[degrees.argmax()] = 1
    for _ in range(3):
        previous, reached = reached, weights @ reached / degrees
    reached += previous  # In a two-sided group, each step lands on one side.
    part: Bools = reached >= REACHED_SHARE * (reached**2).sum() / max(reached.sum(), 1e-300)
    if excess[part][:, part].sum() / part.sum() >= SEPARATE_SHARE * excess.sum() / len(part):
        return part
    return np.ones(len(part), bool)
