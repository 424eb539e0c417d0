"""The graph of a fault campaign that has attributes, events and erasures.

Rings come and go. Each must have one event, and then one of its members is erased. Meanwhile
another writer counts its batches in the weight of one edge.
"""

import itertools
import random
import threading
from collections import Counter

from tests.support.erasure import keys_with
from tests.support.redis_server import wait_until

PEOPLE, ERASED = "people", "erased-"
NODES, RING_SIZE, RING_WEIGHT = 150, 10, 3
# Its multiples are exact, and stay too light for a vector.
STEP = 2**-20
SETTINGS = {"k": 4, "alerts": True}


class People:
    """`insist` sends a request until it is answered."""

    def __init__(self, http, redis):
        self.tally = Counter()
        # An erasure waits until it is wanted, so that a kill can be aimed at it.
        self.is_waiting, self.is_wanted, self.is_erasing = (threading.Event() for _ in range(3))
        self._redis, self._rings, self._counted = redis, [], 0
        rng = random.Random(0)
        self._background = {tuple(sorted(rng.sample(range(NODES), 2))) for _ in range(4 * NODES)}
        http.put(f"/graphs/{PEOPLE}", json=SETTINGS).raise_for_status()
        body = {"add_edges": sorted(self._background)}
        http.post(f"/graphs/{PEOPLE}/updates", json=body).raise_for_status()

    def count(self, insist, name):
        self._counted += 1
        batch = {"increment_edges": [["count", "counted", STEP]]}
        batch["set_attributes"] = {"count": {"batches": self._counted}}
        _update(insist, name, batch)

    def erase_from_a_ring(self, insist, name, finish):
        def get(route):
            return insist("GET", f"{PEOPLE}/{route}").raise_for_status()

        number = len(self._rings)
        erased, others = f"{ERASED}{number}.", [f"ring-{number}-{n}" for n in range(RING_SIZE - 1)]
        edges = [[*pair, RING_WEIGHT] for pair in itertools.combinations([erased, *others], 2)]
        attributes = {others[0]: {"ring": number, "knows": [erased, others[1]], "boss": erased}}
        gone = self._rings[-1] if self._rings else []
        batch = {"remove_nodes": gone, "add_edges": edges, "set_attributes": attributes}
        _update(insist, name, batch)
        self._rings.append(others)
        (event,) = get(f"events?after={number}").json()["events"]
        assert (event["id"], set(event["nodes"])) == (number + 1, {erased, *others})
        insist("PUT", f"{PEOPLE}/pins/p", headers={"Idempotency-Key": name}).raise_for_status()
        pinned = _rows(get("embedding?at=p").json())
        assert self._is_stored(erased)

        self.is_waiting.set()
        while not (self.is_wanted.wait(0.05) or finish.is_set()):
            pass
        self.is_waiting.clear()
        self.is_wanted.clear()
        self.is_erasing.set()
        insist("POST", f"{PEOPLE}/erase", json={"nodes": [erased]}).raise_for_status()
        self.is_erasing.clear()

        assert not self._is_stored(erased), "an id is stored"
        assert erased.encode() not in get("snapshot").content, "an id is in a snapshot"
        del pinned[erased]
        assert _rows(get("embedding?at=p").json()) == pinned, "a pin has changed"
        (row,) = get(f"nodes?node={others[0]}").json()["nodes"]
        assert row["attributes"] == {"ring": number, "knows": [others[1]]}
        assert insist("DELETE", f"{PEOPLE}/pins/p").status_code in (204, 404)
        self.tally["erasures checked"] += 1

    def _is_stored(self, node):
        return wait_until(lambda: [keys_with(node.encode(), self._redis, PEOPLE)])[0]

    def audit(self, http):
        def get(route):
            return http.get(f"/graphs/{PEOPLE}/{route}").raise_for_status().json()

        events = [(event["id"], set(event["nodes"])) for event in get("events")["events"]]
        rings = list(enumerate(map(set, self._rings), 1))
        assert events == rings[-1000:], "an event was lost or doubled"
        expected = {frozenset(map(str, pair)): 1 for pair in self._background}
        last = itertools.combinations(self._rings[-1], 2)
        expected |= dict.fromkeys(map(frozenset, last), RING_WEIGHT)
        expected[frozenset(("count", "counted"))] = self._counted * STEP
        edges = get("edges?limit=100000")["edges"]
        stored = {frozenset((edge["source"], edge["target"])): edge["weight"] for edge in edges}
        assert stored == expected, "a batch beside the erasures was lost or doubled"
        assert get("nodes?node=count")["nodes"][0]["attributes"] == {"batches": self._counted}
        counts = {"events, once each": len(events), "batches beside erasures": self._counted}
        return self.tally + Counter(counts)


def _update(insist, key, batch):
    headers = {"Idempotency-Key": key}
    insist("POST", f"{PEOPLE}/updates", json=batch, headers=headers).raise_for_status()


def _rows(embedding):
    return dict(zip(embedding["nodes"], embedding["vectors"], strict=True))
