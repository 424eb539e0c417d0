"""The writers and readers of a fault campaign. Each goes to either replica at random."""

import functools
import itertools
import random
import threading
from collections import Counter

import httpx
import numpy as np

from tests.faults.people import People
from tests.faults.record import Record

GRAPH = "ledger"
NODES = 600
PAUSE = 0.08
PINS_KEPT = 3


class Clients:
    def __init__(self, urls, redis, seed):
        self.record, self.tally = Record(), Counter()
        # To stop after the request in hand has been answered, and to stop at once.
        self.finish, self.abandon = threading.Event(), threading.Event()
        self._urls, self._seed = urls, seed
        self._seen, self._pins = {}, {}
        rng = random.Random(seed)
        with httpx.Client(base_url=urls[0], timeout=120, trust_env=False) as http:
            settings = {"k": 4, "operators": ["adjacency", "normalized_laplacian"]}
            http.put(f"/graphs/{GRAPH}", json=settings).raise_for_status()
            body = self._batch("first", rng, shared=3000)
            http.post(f"/graphs/{GRAPH}/updates", json=body).raise_for_status()
            self.people = People(http, redis)
        self.record.acknowledge("first", 1)

    def workers(self):
        roles = [self._write_with_key] * 2 + [self._write_once, self._read, self._create_and_delete]
        roles += [self._pin, self._count, self._erase]
        return [functools.partial(self._repeat, role, index) for index, role in enumerate(roles)]

    def _repeat(self, role, index):
        rng = random.Random(f"{self._seed} {index}")
        with httpx.Client(timeout=120, trust_env=False) as http:

            def send(method, path, **options):
                """The reply, or None if the request met a fault."""
                try:
                    reply = http.request(
                        method, f"{rng.choice(self._urls)}/graphs/{path}", **options
                    )
                except httpx.TransportError:
                    reply = None
                if reply is not None and reply.status_code != 503:
                    return reply
                if reply is not None:
                    assert reply.json()["code"] == "unavailable", reply.text
                    assert "Retry-After" in reply.headers
                self.abandon.wait(PAUSE)
                return None

            for number in itertools.count():
                if self.abandon.wait(PAUSE) or self.finish.is_set():
                    return
                role(send, f"batch-{index}-{number}", rng)

    def _batch(self, name, rng, shared=4):
        edges = [[name, str(node)] for node in rng.sample(range(NODES), 2)]
        edges += [[str(node) for node in rng.sample(range(NODES), 2)] for _ in range(shared)]
        self.record.sent[name] = edges
        attributes = {name: {"batch": name}, "first": {"batch": name}}
        return {"increment_edges": [[*edge, 1] for edge in edges], "set_attributes": attributes}

    def _write_with_key(self, send, name, rng):
        options = {"json": self._batch(name, rng), "headers": {"Idempotency-Key": name}}
        while not self.abandon.is_set():
            if reply := send("POST", f"{GRAPH}/updates", **options):
                self.record.acknowledge(name, reply.raise_for_status().json()["version"])
                return
            self.tally["repeats with an idempotency key"] += 1

    def _write_once(self, send, name, rng):
        if reply := send("POST", f"{GRAPH}/updates", json=self._batch(name, rng)):
            self.record.acknowledge(name, reply.raise_for_status().json()["version"])

    def _read(self, send, _, rng):
        floor = self.record.latest
        route = rng.choice(["embedding?node=first"] * 9 + ["clusters?n_clusters=3&limit=200"])
        for _ in range(2):
            if reply := send("GET", f"{GRAPH}/{route}"):
                body = reply.raise_for_status().json()
                assert body["version"] >= floor, "a read missed an acknowledged write"
                assert self._seen.setdefault((route, body["version"]), body) == body
                self.tally["reads checked"] += 1

    def _insist(self, send, method, path, **options):
        while not (reply := send(method, path, **options)):
            if self.abandon.is_set():
                raise TimeoutError("The campaign has ended.")
        return reply

    def _count(self, send, name, _):
        self.people.count(functools.partial(self._insist, send), name)
        self.abandon.wait(2 * PAUSE)

    def _erase(self, send, name, _):
        self.people.erase_from_a_ring(functools.partial(self._insist, send), name, self.finish)

    def _pin(self, send, name, _):
        """A pin that was acknowledged stays as it was, on both replicas, until it is deleted."""

        def insist(method, route, **options):
            return self._insist(send, method, f"{GRAPH}/{route}", **options)

        def read(pin):
            return insist("GET", f"embedding?at={pin}&limit=100000").raise_for_status().json()

        floor = self.record.latest
        made = insist("PUT", f"pins/{name}", headers={"Idempotency-Key": name}).raise_for_status()
        pinned = self._pins[name] = read(name)
        assert pinned["version"] == made.json()["version"] >= floor
        vectors = np.array(pinned["vectors"])
        assert np.allclose(vectors.T @ vectors, np.eye(4), atol=1e-4), "a pin is torn"

        oldest = next(iter(self._pins))
        assert read(oldest) == self._pins[oldest], "a pin has changed"
        aligned = insist("GET", f"embedding?align={oldest}&node=first").raise_for_status()
        assert 0 <= aligned.json()["drift"] <= 1
        if len(self._pins) > PINS_KEPT:
            assert insist("DELETE", f"pins/{oldest}").status_code in (204, 404)
            del self._pins[oldest]
        listed = insist("GET", "pins").raise_for_status().json()["pins"]
        assert {pin["name"] for pin in listed} == set(self._pins), "a pin was lost, or came back"
        self.tally["pins checked"] += 1
        self.abandon.wait(10 * PAUSE)

    def _create_and_delete(self, send, name, _):
        """Another graph comes and goes. It must always be whole, or wholly gone."""
        send("POST", "scratch/updates", json={"add_edges": [["a", "b", 3]]})
        if (reply := send("GET", "scratch/embedding")) and reply.status_code != 404:
            assert [round(value, 9) for value in reply.json()["eigenvalues"]] == [3, -3]
        if reply := send("DELETE", "scratch"):
            assert reply.status_code in (204, 404)
            self.tally["deletes"] += 1
        self.abandon.wait(5 * PAUSE)
