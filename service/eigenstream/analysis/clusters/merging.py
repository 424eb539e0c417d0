"""Merging pieces into clusters, two at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import stop_if_cancelled

# From the links between clusters and their volumes: the merit of merging one with each other.
Rule: TypeAlias = Callable[[Floats, Floats, int], Floats]


class Stage(NamedTuple):
    """The clusters after some merges."""

    owners: Ints  # each piece's cluster
    inside: Floats  # as in `BlockModel`
    volumes: Floats
    merit: float  # of the next merge


def by_affinity(total_volume: float) -> Rule:
    """The weight between two clusters, over what chance would give. It follows thin shapes."""
    return lambda links, volumes, one: links[one] / volumes[one] * (total_volume / volumes)


def by_leak(least_volume: float) -> Rule:
    """The rule that keeps `BlockModel.leak` lowest. It gathers up loose pieces first."""

    def merits(links: Floats, volumes: Floats, one: int) -> Floats:
        inside = links.diagonal()
        apart = inside / np.maximum(volumes, least_volume)
        joined = inside + inside[one] + 2 * links[one]
        together = joined / np.maximum(volumes + volumes[one], least_volume)
        return np.asarray(together - apart - apart[one])

    return merits


def merges(links: Floats, rule: Rule) -> Iterator[Stage]:
    """The clusters at every count, from the pieces themselves until no two have a common edge."""
    links, volumes, pieces = links.copy(), links.sum(axis=1), np.arange(len(links))
    owners = pieces.copy()

    def merits_of(one: int) -> Floats:
        return np.where((links[one] > 0) & (pieces != one), rule(links, volumes, one), -np.inf)

    merits = np.array([merits_of(piece) for piece in range(len(links))])
    while True:
        stop_if_cancelled()
        kept, gone = divmod(int(merits.argmax()), len(merits))
        alive, merit = owners == pieces, merits[kept, gone]
        yield Stage((np.cumsum(alive) - 1)[owners], links.diagonal()[alive], volumes[alive], merit)
        if merit == -np.inf:
            return
        owners[owners == gone] = kept
        volumes[kept] += volumes[gone]
        links[kept] += links[gone]
        links[:, kept] += links[:, gone]
        links[gone] = links[:, gone] = 0
        merits[gone] = merits[:, gone] = -np.inf
        merits[kept] = merits[:, kept] = merits_of(kept)
