"""Independent truth for the tracker: a dictionary of edges, and dense eigh."""

import networkx as nx
import numpy as np

from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph

OPERATORS = ("adjacency", "normalized_laplacian", "laplacian")


class Mirror:
    """The contract's rules for a batch, on a NetworkX graph."""

    def __init__(self, directed=False):
        self.graph = nx.DiGraph() if directed else nx.Graph()

    def apply(self, body):
        graph, ignored = self.graph, 0
        for node in map(str, body.get("remove_nodes", ())):
            ignored += node not in graph
            graph.remove_nodes_from([node])
        for a, b, *_ in body.get("remove_edges", ()):
            ignored += not graph.has_edge(str(a), str(b))
            graph.remove_edges_from([(str(a), str(b))])
        graph.add_nodes_from(map(str, body.get("add_nodes", ())))
        for key in "add_edges", "increment_edges":
            for a, b, *rest in body.get(key, ()):
                a, b, weight = str(a), str(b), rest[0] if rest else 1
                if key == "increment_edges" and graph.has_edge(a, b):
                    weight += graph[a][b]["weight"]
                graph.add_edge(a, b, weight=weight)
                if weight == 0:
                    graph.remove_edge(a, b)
        return ignored

    def matrix(self, names):
        assert set(names) == set(self.graph)
        return nx.to_numpy_array(self.graph, names)


class Tracked:
    """A tracked graph beside its mirror."""

    def __init__(self, edges=None, **settings):
        self.tracked = TrackedGraph(GraphSettings(**settings))
        self.mirror = Mirror(self.tracked.settings.directed)
        if edges is not None:
            self.apply(add_edges=edges)

    def apply(self, **body):
        body = {key: list(items) for key, items in body.items()}
        result, report = self.tracked.apply(parse_batch(body))
        assert result.ignored == self.mirror.apply(body)
        assert result.node_count == len(self.mirror.graph)
        return report

    def configure(self, **changes):
        return self.tracked.configure(self.tracked.settings.changed(**changes))

    def values(self, operator="adjacency"):
        return self.tracked.spectrum(operator).values

    def vectors(self, operator="adjacency"):
        return self.tracked.spectrum(operator).rows(self.tracked.graph.nodes.live_slots())

    def operator(self, name):
        names = [node for node in self.tracked.graph.nodes.names if node is not None]
        tau = self.tracked.spectrum(name).regularization
        return dense_operator(self.mirror.matrix(names), name, tau)

    def true_residual(self, name):
        matrix, values, vectors = self.operator(name), self.values(name), self.vectors(name)
        norms = np.linalg.norm(matrix @ vectors - vectors * values, axis=0)
        return (norms / self.scales(name)).max()

    def scales(self, name):
        values = self.values(name)
        if name == "adjacency":
            return np.maximum(abs(values), max(0.01 * abs(values[0]), 1e-150))
        if name == "normalized_laplacian":
            return np.maximum(np.minimum(values[-1], abs(1 - values)), 0.01)
        degree = self.tracked.graph.degrees.sum() / self.tracked.graph.node_count
        return np.full(len(values), max(values[-1], 0.01 * degree, 1e-150))

    def check(self):
        """The whole accuracy contract, for every tracked operator."""
        settings = self.tracked.settings
        assert self.tracked.graph.edge_count == self.mirror.graph.number_of_edges()
        for name in settings.operators:
            spectrum, values, vectors = (
                self.tracked.spectrum(name),
                self.values(name),
                self.vectors(name),
            )
            assert len(values) == min(settings.k, len(self.mirror.graph))
            if not len(values):
                continue
            assert spectrum.converged
            np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(values)), atol=1e-8)
            assert self.true_residual(name) <= spectrum.residual + 1e-10, name
            assert spectrum.residual <= settings.tolerance
            truth = np.linalg.eigvalsh(self.operator(name))
            if name == "adjacency":
                np.testing.assert_allclose(spectrum.sums, vectors.sum(axis=0), atol=1e-7)
                truth, values = -np.sort(-abs(truth)), abs(values)
                assert (np.diff(values) <= 0).all()
            errors = abs(values - truth[: len(values)]) / self.scales(name)
            assert errors.max() <= settings.tolerance, (name, errors.argmax())


def dense_operator(adjacency, name, tau=None):
    degrees = adjacency.sum(axis=1)
    if name == "laplacian":
        return np.diag(degrees) - adjacency
    if name == "normalized_laplacian":
        root = np.sqrt(np.where(degrees + tau > 0, degrees + tau, 1))
        return np.eye(len(degrees)) - adjacency / root / root[:, None]
    return adjacency


def power_law_edges(nodes, seed=0, each=3):
    return list(nx.barabasi_albert_graph(nodes, each, seed=seed).edges)


def random_edges(random, nodes, count):
    return random.integers(nodes, size=(count, 2)).tolist()
