"""A sparse random graph, and groups to plant in it."""

import itertools

import numpy as np

NODES = 1200
SETTINGS = {"k": 8, "alerts": True}


def background(seed=0, count=3 * NODES):
    pairs = np.random.default_rng(seed).integers(NODES, size=(count, 2))
    return pairs[pairs[:, 0] != pairs[:, 1]].tolist()


def some_of(pairs, seed=0):
    """Seven in ten, in random order."""
    pairs = np.random.default_rng(seed).permutation(list(pairs)).tolist()
    return pairs[: len(pairs) * 7 // 10]


def ring(nodes, *, directed=False):
    return some_of((itertools.permutations if directed else itertools.combinations)(nodes, 2))


def block(left, right):
    return some_of(itertools.product(left, right))


def ids(nodes):
    return set(map(str, nodes))
