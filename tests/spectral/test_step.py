"""The tuned step against its plain reference."""

import numpy as np
import pytest

from eigenstream.graph.edit import Edit
from eigenstream.graph.history import Journal
from eigenstream.graph.parse import parse_batch
from eigenstream.spectral.operators import OPERATORS as KINDS
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.grest import grest_step
from tests.spectral import reference
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

NODES, TAU = 300, 2.0


def pencil(adjacency, name):
    degrees = adjacency.sum(axis=1)
    couplings = adjacency - np.diag(degrees) if name == "laplacian" else adjacency
    return couplings, degrees + TAU if name == "normalized_laplacian" else np.ones(len(degrees))


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("size", [4, 60])
def test_a_step_is_the_projection_on_the_old_vectors_and_the_new_directions(name, size):
    settings = {"k": 8, "method": "grest-3", "regularization": TAU}
    tracked = Tracked(power_law_edges(NODES), operators=[name], **settings).tracked
    graph, old = tracked.graph, tracked.graph.matrix().toarray()
    edges = random_edges(np.random.default_rng(0), NODES, size)
    edit = Edit(graph)
    edit.apply(parse_batch({"add_edges": [*edges, ["a", 1, 2.5], ["b", 7], ["b", "a"]]}))
    change, slots = edit.change(), graph.slot_count
    basis, operator = tracked.pairs[name].basis.with_room(slots), KINDS[name](graph, TAU)

    couplings, masses = pencil(graph.matrix().toarray(), name)
    delta = couplings - pencil(np.pad(old, (0, 2)), name)[0]
    values, vectors = reference.grest_step(
        *(basis.values, basis.rows(slice(slots)), couplings, masses, delta),
        *(change.nodes, change.nodes[change.born], operator.order.strength),
    )

    update, *_ = grest_step(operator, basis, operator.local(change), Recipe(tracked.settings, 2))
    stepped = basis.updated(basis.storable(update), slots, Journal(graph.history))
    np.testing.assert_allclose(stepped.values, values, atol=1e-7)
    cosines = np.linalg.svd(stepped.unit_rows(slice(slots)).T @ vectors, compute_uv=False)
    np.testing.assert_allclose(cosines, 1, atol=1e-7)
