"""Growing a set of nodes for as long as the odds rise that it is a dense group.

In a group, each pair is linked with the chance p. Otherwise that chance is dᵢdⱼ/2m. A set's log
odds are those of its pairs, less the cost of choosing s nodes among n:

    Σ linked log(p · 2m / dᵢdⱼ)  +  Σ unlinked log(1 − p)  +  log s!  −  s · log n
"""

import math

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.sparse import Rows
from eigenstream.jit import kernel

LEAST_SIZE, MOST_SIZE = 5, 64
NOBODY = -1


@kernel
def grow(
    links: Rows,
    rarities: Floats,
    seeds: Ints,
    terms: tuple[float, float, float],
    bar: float,
    marks: Ints,
) -> tuple[Ints, Floats]:
    """For each row of `seeds`, a row of members and their log odds. `NOBODY` fills up a row.

    A link's term is the sum of its ends' `rarities` and of the first of `terms`. The others are
    log(1 − p) and log n. `marks` is (3, nodes): zeros to work in, and then a row that lasts from
    call to call. By it, a pair that lies in an earlier set above the `bar` is passed over.
    """
    start, stop, columns, _ = links
    bonus, gap, choice = terms
    ties, is_member, group_of = marks[0], marks[1], marks[2]
    found, odds = np.empty((len(seeds), MOST_SIZE), np.int64), np.empty(len(seeds))
    near = np.empty(len(start), np.int64)  # the seed, and all that have had two ties to the set
    pulls = np.empty(len(start))  # where a node has ties, the sum of their far ends' rarities
    for row in range(len(seeds)):
        seed, total, size, count = seeds[row], 0.0, 0, 0
        is_covered = (
            len(seed) == 2 and group_of[seed[0]] > 0 and group_of[seed[0]] == group_of[seed[1]]
        )
        for step in range(0 if is_covered else 4 * MOST_SIZE):
            is_given = step < len(seed) and seed[step] != NOBODY
            node, best = NOBODY, -np.inf if is_given or size < LEAST_SIZE else 1e-9
            if is_given and is_member[seed[step]] == 0:
                near[count], is_member[seed[step]], count = seed[step], -1, count + 1
            for place in range(count):
                one = near[place]
                inside = is_member[one] > 0
                others = size - 1 if inside else size
                gain = math.log(others + 1) - choice + (others - ties[one]) * gap
                if ties[one]:
                    gain += pulls[one] + ties[one] * (rarities[one] + bonus)
                gain = -gain if inside else gain
                may = size > LEAST_SIZE if inside else ties[one] >= 2 and size < MOST_SIZE
                if (one == seed[step] if is_given else may) and gain > best:
                    node, best = one, gain
            if node == NOBODY:
                break
            sign = -is_member[node]
            is_member[node], size, total = sign, size + sign, total + best
            for entry in range(start[node], stop[node]):
                other = columns[entry]
                if other != node:
                    pulls[other] = (pulls[other] if ties[other] else 0.0) + sign * rarities[node]
                    ties[other] += sign
                    if ties[other] == 2 and is_member[other] == 0:
                        near[count], is_member[other], count = other, -1, count + 1

        odds[row], size = total if size >= LEAST_SIZE else -np.inf, 0
        for place in range(count):
            node = near[place]
            if is_member[node] > 0:
                found[row, size], size = node, size + 1
                if odds[row] > bar:
                    group_of[node] = 1 + seed[0]
                for entry in range(start[node], stop[node]):
                    ties[columns[entry]] = 0
            is_member[node] = 0
        for place in range(size, MOST_SIZE):
            found[row, place] = NOBODY
    return found, odds
