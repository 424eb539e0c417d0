"""Every way in takes a read's parameters, and gives its result."""

import dataclasses
import inspect

import httpx
import networkx as nx
import numpy as np
import pytest

from eigenstream import Client, Tracker
from eigenstream.errors import InvalidInputError
from eigenstream.reads.central_nodes import CentralNodesQuery
from eigenstream.reads.clusters import ClustersQuery
from eigenstream.reads.dense_groups import DenseGroupsQuery
from eigenstream.reads.edges import EdgesQuery
from eigenstream.reads.embedding import EmbeddingQuery
from eigenstream.reads.movers import MoversQuery
from eigenstream.reads.nodes import NodesQuery
from eigenstream.reads.predictions import PredictionsQuery
from eigenstream.reads.recommendations import RecommendationsQuery
from eigenstream.reads.scores import ScoresQuery
from eigenstream.reads.similar_nodes import SimilarNodesQuery

# Each method, with its query and with arguments to call it with.
READS = {
    "list_nodes": (NodesQuery, {}),
    "list_edges": (EdgesQuery, {"nodes": [0, 33]}),
    "embedding": (EmbeddingQuery, {"dims": np.int64(3), "scale": "sqrt"}),
    "central_nodes": (CentralNodesQuery, {"top": 2**63, "beta": 0.5}),
    "similar_nodes": (SimilarNodesQuery, {"node": 0, "top": 3}),
    "recommendations": (RecommendationsQuery, {"node": 0, "top": 3, "exclude": [33]}),
    "scores": (ScoresQuery, {"pairs": np.array([[0, 33], [0, 1], [5, 99]])}),
    "clusters": (ClustersQuery, {"n_clusters": 2}),
    "predictions": (PredictionsQuery, {"attribute": "club"}),
    "movers": (MoversQuery, {"since": "before", "top": 3, "dims": 4}),
    "dense_groups": (DenseGroupsQuery, {"top": 3}),
}
GRAPH = "every-read"
OPERATORS = ["adjacency", "normalized_laplacian"]
CLUBS = {0: {"club": "Hi"}, 33: {"club": "Officer"}}
LATER = [(0, 9), (5, 33)]


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as connected:
        connected.create(GRAPH, operators=OPERATORS)
        connected.update(GRAPH, add_edges=nx.karate_club_graph())
        connected.pin(GRAPH, "before")
        connected.update(GRAPH, add_edges=LATER, set_attributes=CLUBS)
        yield connected
        connected.delete(GRAPH)


@pytest.mark.parametrize("name", READS)
@pytest.mark.parametrize("way_in", [Client, Tracker])
def test_a_method_has_its_querys_parameters_and_defaults(way_in, name):
    arguments = dict(inspect.signature(getattr(way_in, name)).parameters)
    for parameter, field in READS[name][0].model_fields.items():
        if parameter == "from_weight":  # The values of from_nodes.
            continue
        argument = arguments.get(parameter) or arguments[parameter + "s"]
        if not field.is_required() and not field.default_factory:
            assert argument.default == field.default


@pytest.mark.parametrize("name", READS)
def test_the_client_and_the_tracker_give_the_same_result(client, name):
    arguments = READS[name][1]
    tracker = Tracker(nx.karate_club_graph(), operators=OPERATORS)
    tracker.pin("before")
    tracker.update(add_edges=LATER, set_attributes=CLUBS)
    local = getattr(tracker, name)(**arguments)
    remote = getattr(client, name)(GRAPH, **arguments)
    assert type(local) is type(remote)
    assert (remote.version, remote.converged, remote.residual < 1e-6) == (2, True, True)
    for field in dataclasses.fields(local):
        ours, theirs = getattr(local, field.name), getattr(remote, field.name)
        assert type(ours) is type(theirs)
        assert ours == (
            theirs if field.name == "attributes" else pytest.approx(theirs, abs=1e-6, nan_ok=True)
        )


@pytest.mark.parametrize("arguments", [{"top": 0}, {"top": 2.5}, {"measure": "degree"}])
def test_a_bad_argument_is_named_by_both(client, arguments):
    named = f"^{next(iter(arguments))}: "
    with pytest.raises(InvalidInputError, match=named):
        Tracker([(1, 2)]).central_nodes(**arguments)
    with pytest.raises(InvalidInputError, match=named) as refusal:
        client.central_nodes(GRAPH, **arguments)
    assert refusal.value.code == "invalid_query"


def test_only_the_routes_of_one_graph_refuse_an_unknown_parameter(server, client):
    for path, status in ("/graphs", 200), ("/healthz", 200), (f"/graphs/{GRAPH}", 422):
        assert httpx.get(f"{server.url}{path}?x=1").status_code == status
