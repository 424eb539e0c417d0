"""One graph three times over: on two replicas, in a `Tracker`, and as a plain model."""

import math
import pickle
import random
from dataclasses import dataclass, field
from pathlib import Path

import networkx as nx

from eigenstream import Tracker
from tests.support.attributes import meets
from tests.support.one_graph import OneGraph
from tests.support.redis_server import RedisServer
from tests.support.server import Server
from tests.support.timed import TimedModel

START = 1_700_000_000


class Model(TimedModel):
    """What the graph must be, from the manual's definitions."""

    def __init__(self, settings):
        super().__init__(math.inf, None, settings["directed"])
        self.settings, self.version, self.offsets = {}, 0, {}
        self.attributes = {}  # of the nodes that have any
        self.rings = []  # every ring that was ever planted
        self.erased = set()  # of their members, whom a tracker's events still name
        # By the name of a holder: what it served when each pin was made, and its events so far.
        self.pins, self.events = {}, {}
        self.clock = START
        self.configure(**settings)

    def configure(self, **settings):
        was_timed, weights, linked = self.is_timed(), self.weights(), self.linked()
        self.settings |= settings
        if not (was_timed and self.is_timed()):
            self.parts = {edge: [(self.clock, weight)] for edge, weight in weights.items()}
        self.half_life = self.settings.get("half_life")
        self.window = self.settings.get("window") or (None if self.half_life else math.inf)
        for parts in self.parts.values():
            parts[:] = [part for part in parts if self.counts(part[0])]
        self.nodes -= linked - self.linked() - self.attributes.keys()

    def apply(self, batch):
        counts = super().apply(batch)
        for node in batch.get("remove_nodes", []):
            self.attributes.pop(str(node), None)
        self.nodes |= self.attributes.keys()
        for node, new in batch.get("set_attributes", {}).items():
            self.nodes.add(node := str(node))
            values = self.attributes.pop(node, {}) | new
            if kept := {name: value for name, value in values.items() if value is not None}:
                self.attributes[node] = kept
        return counts

    def passing(self, nodes, where):
        return [node for node in nodes if meets(self.attributes.get(node, {}), where or {})]

    def is_timed(self):
        return bool(self.settings.get("window") or self.settings.get("half_life"))

    def listed(self, side):
        """The nodes that a read of one side lists."""
        end = ("source", "target").index(side)
        return {edge[end] for edge in self.weights()} if self.directed else self.nodes

    def as_networkx(self):
        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.nodes)
        graph.add_weighted_edges_from((*edge, weight) for edge, weight in self.weights().items())
        return graph


@dataclass
class World:
    random: random.Random
    folder: Path
    redis: RedisServer
    servers: list[Server]  # that of `remote`, and that of `replica`
    remote: OneGraph
    replica: OneGraph  # is only read
    tracker: Tracker
    model: Model
    saved: tuple | None = None  # the tracker and the model at the last snapshot
    states: list = field(default_factory=list)  # the models that an operation has passed through

    @property
    def holders(self):
        """Both have the same methods."""
        return {"client": self.remote, "tracker": self.tracker}

    @property
    def readers(self):
        return [self.remote, self.replica, self.tracker]

    def note_state(self):
        self.states.append(pickle.loads(pickle.dumps(self.model)))  # quicker than `deepcopy`

    def update(self, seconds=5, send=None, **batch):
        """Apply a batch everywhere, so many seconds later. The replies must be the model's.

        With None for the seconds, it has no time. `send` gives it to a holder in another way.
        """
        self.note_state()
        model = self.model
        batch |= {} if seconds is None else {"time": model.clock + seconds}
        ignored, expired = model.apply({"time": model.clock} | batch)
        model.version += 1
        model.offsets |= {source: to for source, (_, to) in batch.get("offsets", {}).items()}
        expected = model.version, len(model.nodes), len(model.weights()), ignored, expired
        for name, holder in self.holders.items():
            got = send(holder) if send else holder.update(**batch)
            counts = got.version, got.node_count, got.edge_count, got.ignored, got.expired
            assert (counts, got.time) == (expected, model.clock), name

    def erase(self, nodes, attributes):
        """A tracker has no erasure, and gets the batch that changes its graph alike."""
        self.note_state()
        model, batch = self.model, {"remove_nodes": nodes, "set_attributes": attributes}
        were_there = [node in model.nodes for node in nodes]
        model.apply(batch | {"time": model.clock})
        model.version += 1
        self.tracker.update(**batch)
        erased = self.remote.erase(nodes)
        assert erased.version == model.version
        assert ["graph" in places for places in erased.found] == were_there
        return erased.found

    def configure(self, **settings):
        self.note_state()
        for holder in (self.model, *self.holders.values()):
            holder.configure(**settings)
