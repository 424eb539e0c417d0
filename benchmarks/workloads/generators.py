"""Seeded random graphs."""

import numpy as np

from benchmarks.workloads.edges import simple
from eigenstream.arrays import Ints

# The middle of the range, 2 to 3, in which the degrees of most real networks fall.
DEGREE_EXPONENT = 2.5
# The shape of `payments`.
ACCOUNTS_FOR_A_SHOP, FRIENDS = 30, 8


def power_law(nodes: int, edges: int, *, seed: int = 0) -> Ints:
    """A Chung–Lu graph with exactly this many edges. The first `nodes` touch every node.

    Node numbers are shuffled, so their order gives no locality for free.
    """
    if not nodes <= edges <= nodes * (nodes - 1) // 8:
        raise ValueError(f"{edges} edges do not make a sparse graph that covers {nodes} nodes")
    rng = np.random.default_rng(seed)
    weights = np.arange(1.0, nodes + 1) ** (-1 / (DEGREE_EXPONENT - 1))
    weights /= weights.sum()

    everyone, partners = np.arange(nodes), rng.choice(nodes, nodes, p=weights)
    partners = np.where(partners == everyone, (everyone + 1) % nodes, partners)
    found = np.column_stack([everyone, partners])
    while True:
        # A tenth more than is missing, as repeats and self-loops are dropped.
        draws = edges - len(found) + edges // 10
        found = simple(np.concatenate([found, rng.choice(nodes, (draws, 2), p=weights)]))
        if len(found) >= edges:
            return rng.permutation(nodes)[found[:edges]]


def block_model(
    nodes: int, blocks: int, *, p_in: float, p_out: float, seed: int = 0
) -> tuple[Ints, Ints]:
    """The edges of a stochastic block model, and each node's block, drawn at random."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(blocks, size=nodes)
    earlier = [
        np.flatnonzero(rng.random(node) < np.where(labels[:node] == labels[node], p_in, p_out))
        for node in range(nodes)
    ]
    later = np.repeat(np.arange(nodes), [len(neighbours) for neighbours in earlier])
    return np.column_stack([np.concatenate(earlier), later]), labels


def payments(accounts: int, count: int, seconds: int, *, seed: int = 0) -> Ints:
    """Rows of payer, payee and time, in order. Half go to a few shops, and half to friends."""
    rng = np.random.default_rng(seed)
    payers = rng.integers(accounts, size=count)
    popularity = 1 / np.arange(1.0, accounts // ACCOUNTS_FOR_A_SHOP + 1)
    shops = accounts + rng.choice(len(popularity), count, p=popularity / popularity.sum())
    friends = (payers + rng.integers(1, FRIENDS + 1, count)) % accounts
    payees = np.where(rng.random(count) < 0.5, shops, friends)
    return np.column_stack([payers, payees, np.sort(rng.integers(seconds, size=count))])


def payments_with_rings(
    accounts: int = 15_000,
    count: int = 120_000,
    sizes: tuple[int, ...] = (5, 6, 8, 10, 12, 15) * 2,
    *,
    seed: int = 0,
) -> tuple[Ints, list[set[int]]]:
    """Two weeks of `payments`, a quarter of them to acquaintances, and the members of each ring.

    A ring forms over two days of the second week. Each member pays each other with the chance 0.7.
    """
    rng, day = np.random.default_rng(seed), 86_400
    payers, shops = rng.integers(accounts, size=count), accounts // ACCOUNTS_FOR_A_SHOP
    popularity = 1 / np.arange(1.0, shops + 1)
    steps = np.ceil(abs(rng.normal(0, 15, count))).astype(int) * rng.choice([-1, 1], count)
    to_shops = accounts + rng.choice(shops, count, p=popularity / popularity.sum())
    payees = np.where(rng.random(count) < 0.25, (payers + steps) % accounts, to_shops)
    parts, rings = [np.column_stack([payers, payees, rng.integers(14 * day, size=count)])], []
    for members in np.split(rng.permutation(accounts), np.cumsum(sizes))[:-1]:
        is_paid = (rng.random((len(members),) * 2) < 0.7) & ~np.eye(len(members), dtype=bool)
        times = rng.integers(8 * day, 11 * day) + rng.integers(2 * day, size=is_paid.sum())
        parts.append(np.column_stack([members[np.argwhere(is_paid)], times]))
        rings.append(set(members.tolist()))
    paid = np.concatenate(parts)
    return paid[paid[:, 2].argsort(kind="stable")], rings
