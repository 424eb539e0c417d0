"""Independent truth for a directed graph: a NetworkX DiGraph, and dense SVD."""

import networkx as nx
import numpy as np

from tests.support.spectra import Tracked

OPERATORS = ("adjacency", "normalized_laplacian")


class Directed(Tracked):
    """A tracked directed graph beside its mirror."""

    def __init__(self, edges=None, **settings):
        super().__init__(edges, directed=True, **settings)

    def singular_values(self, name="adjacency"):
        return self.values(name) if name == "adjacency" else 1 - self.values(name)

    def operator(self, name):
        """A row for each source and a column for each target."""
        (sources, _), (targets, _) = self.side("source"), self.side("target")
        matrix = dense_adjacency(self.mirror.graph, sources, targets)
        if name == "adjacency":
            return matrix
        tau = self.tracked.spectrum(name).regularization
        return matrix / np.sqrt(np.outer(matrix.sum(axis=1) + tau, matrix.sum(axis=0) + tau))

    def side(self, side, operator=None):
        """The ids on one side, and their rows."""
        view = self.tracked.view()
        nodes = view.graph.side(side)
        slots = nodes.live_slots()
        spectrum = view.spectrum(operator or view.settings.operators[0], side)
        return nodes.ids(slots), spectrum.rows(slots)

    def true_residual(self, name):
        matrix, values = self.operator(name), self.singular_values(name)
        (_, left), (_, right) = self.side("source", name), self.side("target", name)
        squares = np.square(matrix @ right - left * values).sum(axis=0)
        squares += np.square(matrix.T @ left - right * values).sum(axis=0)
        return (np.sqrt(squares / 2) / self.scales(name)).max()

    def check(self):
        """The whole accuracy contract, for every tracked operator."""
        settings, graph = self.tracked.settings, self.mirror.graph
        assert self.tracked.graph.edge_count == graph.number_of_edges()
        sources, targets = {a for a, _ in graph.edges}, {b for _, b in graph.edges}
        assert self.tracked.graph.row_count == len(sources) + len(targets)
        for name in settings.operators:
            spectrum, values = self.tracked.spectrum(name), self.singular_values(name)
            assert len(values) == min(settings.k, len(sources), len(targets))
            for side, expected in ("source", sources), ("target", targets):
                ids, rows = self.side(side, name)
                assert set(ids) == expected
                np.testing.assert_allclose(rows.T @ rows, np.eye(len(values)), atol=1e-8)
                if name == "adjacency":
                    sums = self.tracked.view().spectrum(name, side).sums
                    np.testing.assert_allclose(sums, rows.sum(axis=0), atol=1e-7)
            if not len(values):
                continue
            assert spectrum.converged
            assert self.true_residual(name) <= spectrum.residual + 1e-10, name
            assert (np.diff(values) <= 0).all()
            assert values[-1] >= 0
            if settings.tolerance is not None:
                assert spectrum.residual <= settings.tolerance
                truth = np.linalg.svd(self.operator(name), compute_uv=False)
                errors = abs(values - truth[: len(values)]) / self.scales(name)
                assert errors.max() <= settings.tolerance, (name, errors.argmax())


def dense_adjacency(graph, sources, targets):
    place = {node: index for index, node in enumerate(graph)}
    rows, columns = [place[node] for node in sources], [place[node] for node in targets]
    return nx.to_numpy_array(graph)[np.ix_(rows, columns)]


def follower_edges(nodes, seed=0, each=4):
    """Both degrees have a heavy tail, and they are unrelated."""
    random = np.random.default_rng(seed)
    ends = (nodes * random.random((each * nodes, 2)) ** 2).astype(int)
    ends[:, 1] = random.permutation(nodes)[ends[:, 1]]
    return ends.tolist()
