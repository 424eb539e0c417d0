"""The demo's graph: communities that grow, merge and split, and a ring, without end."""

import itertools
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

COMMUNITIES = 5
FIRST_MEMBERS = 50
MAX_NODES = 2000
# Each node keeps this many links of its own, a few of them outside its community.
LINKS = 7
OUTSIDE_SHARE = 0.06
JOINERS_PER_STEP = 12
STEPS_PER_PHASE = 30
RING_MEMBERS = 26
RING_DENSITY = 0.7

# What is happening, and the batch that makes it happen.
Step = tuple[str, dict[str, Any]]
Edge = tuple[int, int]
# An edge, and 1 if it gains a keeper or −1 if it loses one.
Change = tuple[Edge, int]


def story(seed: int) -> Iterator[Step]:
    """The steps, the same for the same seed."""
    world = _World(random.Random(seed))
    yield "founding", world.relink(list(range(world.size)))
    while True:
        for _ in range(STEPS_PER_PHASE):
            yield "growing", world.relink(world.grow())
        yield from world.gradually("merging", world.merge())
        yield from world.gradually("splitting", world.split(), world.new_ring())


class _World:
    """A change of community shows in the graph as its members draw their links anew."""

    def __init__(self, chance: random.Random) -> None:
        self.size = COMMUNITIES * FIRST_MEMBERS
        self._chance = chance
        self._communities = [list(range(at, self.size, COMMUNITIES)) for at in range(COMMUNITIES)]
        self._links: dict[int, list[int]] = {}
        # How many keep an edge: its two ends, and the ring.
        self._keepers: Counter[Edge] = Counter()
        self._ring: list[Edge] = []

    def grow(self) -> list[int]:
        """New members, or once the world is full, old ones who look for new friends."""
        if self.size + JOINERS_PER_STEP > MAX_NODES:
            return self._chance.sample(range(self.size), JOINERS_PER_STEP)
        joiners = list(range(self.size, self.size + JOINERS_PER_STEP))
        self.size += len(joiners)
        for node in joiners:
            self._chance.choice(self._communities).append(node)
        return joiners

    def merge(self) -> list[int]:
        """The two smallest communities become one."""
        first, second, *rest = sorted(self._communities, key=len)
        self._communities = [sorted(first + second), *rest]
        return first + second

    def split(self) -> list[int]:
        """The largest community but the one just merged becomes two."""
        merged, *rest, largest = self._communities
        half = set(self._chance.sample(largest, len(largest) // 2))
        self._communities = [merged, *rest, sorted(half), sorted(set(largest) - half)]
        return largest

    def new_ring(self) -> list[Change]:
        """Members from anywhere link up tightly, and the last round's ring breaks up."""
        chance = random.Random(self.size + len(self._keepers))
        pairs = list(
            itertools.combinations(sorted(chance.sample(range(self.size), RING_MEMBERS)), 2)
        )
        old, self._ring = self._ring, chance.sample(pairs, int(RING_DENSITY * len(pairs)))
        return [(edge, -1) for edge in old] + [(edge, 1) for edge in self._ring]

    def gradually(
        self, phase: str, members: list[int], ring: Sequence[Change] = ()
    ) -> Iterator[Step]:
        """Have these members draw their links anew, a few at each step."""
        waiting = self._chance.sample(members, len(members))
        for step in range(STEPS_PER_PHASE):
            yield phase, self.relink(waiting[step::STEPS_PER_PHASE], ring[step::STEPS_PER_PHASE])

    def relink(self, nodes: list[int], ring: Sequence[Change] = ()) -> dict[str, Any]:
        """The batch in which these nodes drop their links and draw new ones."""
        touched = set()
        for edge, change in ring:
            self._keepers[edge] += change
            touched.add(edge)
        for node in nodes:
            home = next(members for members in self._communities if node in members)
            old, new = self._links.get(node, []), [self._friend(home) for _ in range(LINKS)]
            self._links[node] = new = [friend for friend in new if friend != node]
            for friends, change in ((old, -1), (new, 1)):
                for friend in friends:
                    edge = min(node, friend), max(node, friend)
                    self._keepers[edge] += change
                    touched.add(edge)
        batch: dict[str, Any] = {"add_edges": [], "remove_edges": []}
        for edge in sorted(touched):
            if not self._keepers[edge]:
                del self._keepers[edge]
            kind = "add_edges" if edge in self._keepers else "remove_edges"
            batch[kind].append([f"member-{node}" for node in edge])
        return batch

    def _friend(self, home: list[int]) -> int:
        """Mostly from home, and more often an early member, so that there are hubs."""
        if self._chance.random() < OUTSIDE_SHARE:
            return self._chance.randrange(self.size)
        return home[int(len(home) * self._chance.random() ** 1.6)]
