"""Each kind of Python input gives the right graph, through `Tracker` and through `Client`."""

import functools
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from eigenstream import Client, Tracker
from eigenstream.errors import InputWarning, InvalidInputError


class Remote:
    """One graph on the server, with the methods of a tracker."""

    def __init__(self, client, graph):
        self.client, self.graph = client, graph

    def __getattr__(self, name):
        return functools.partial(getattr(self.client, name), self.graph)


@pytest.fixture(scope="module")
def client(server):
    with Client(server.url) as connected:
        yield connected


@pytest.fixture(params=["Tracker", "Client"])
def graph(request, client, graph_id):
    return Tracker() if request.param == "Tracker" else Remote(client, graph_id)


def edges_of(graph):
    """The weights, rebuilt from all the eigenpairs."""
    found = graph.embedding()
    matrix = (found.vectors * found.eigenvalues @ found.vectors.T).round(5)
    return {
        "-".join(sorted((found.nodes[a], found.nodes[b]))): matrix[a, b]
        for a, b in zip(*np.nonzero(matrix), strict=True)
    }


class OnlyAStream:
    def __arrow_c_stream__(self, requested_schema=None):
        return pa.table(COLUMNS).__arrow_c_stream__(requested_schema)


TRIPLES = [("a", "b", 2), ("b", "c", 3)]
WEIGHTED, PLAIN = {"a-b": 2, "b-c": 3}, {"a-b": 1, "b-c": 1}
COLUMNS = {"weight": [2, 3], "source": ["a", "b"], "target": ["b", "c"]}
KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
GRAPH, DIRECTED, MULTI, MULTI_DIRECTED = (
    kind([(a, b, {"weight": weight}) for a, b, weight in TRIPLES]) for kind in KINDS
)
NAMED = nx.to_pandas_adjacency(GRAPH)
TWO_SIDES = pd.DataFrame([[1, 0, 1], [0, 1, 1]], ["m1", "m2"], ["u1", "u2", "u3"])
TWO_SIDED = dict.fromkeys(["m1-u1", "m1-u3", "m2-u2", "m2-u3"], 1)
BIG = 2**64 - 1

CASES = {
    "multigraph edges": (
        nx.MultiGraph([(0, 1), (1, 2), (2, 0)]).edges,
        {"0-1": 1, "1-2": 1, "0-2": 1},
    ),
    "edges with keys": (MULTI.edges(keys=True), PLAIN),
    "some edges with keys": (MULTI.edges("b", keys=True), PLAIN),
    "edges with keys and data": (MULTI.edges(keys=True, data=True), WEIGHTED),
    "the same as a list": (list(MULTI.edges(keys=True, data=True)), WEIGHTED),
    "edges with keys and weights": (MULTI.edges(keys=True, data="weight"), WEIGHTED),
    "multigraph weights": (MULTI.edges(data="weight"), WEIGHTED),
    "in-edges": (MULTI_DIRECTED.in_edges, PLAIN),
    "out-edges": (DIRECTED.out_edges(data=True), WEIGHTED),
    "missing weights": (nx.path_graph("abc").edges(data="weight"), PLAIN),
    "adjacency": (GRAPH.adj, WEIGHTED),
    "multigraph adjacency": (MULTI.adj, WEIGHTED),
    "predecessors": (DIRECTED.pred, WEIGHTED),
    "subgraph": (MULTI.subgraph("ab"), {"a-b": 2}),
    "subgraph adjacency": (GRAPH.subgraph("ab").adj, {"a-b": 2}),
    "grid edges": (nx.grid_2d_graph(1, 2).edges, {"(0, 0)-(0, 1)": 1}),
    "named matrix": (nx.to_pandas_adjacency(nx.path_graph("abc")), PLAIN),
    "numbered matrix": (nx.to_pandas_adjacency(nx.path_graph(3)), {"0-1": 1, "1-2": 1}),
    "matrix in two orders": (NAMED[["c", "a", "b"]], WEIGHTED),
    "matrix with gaps": (nx.to_pandas_adjacency(GRAPH, nonedge=np.nan), WEIGHTED),
    "boolean matrix": (NAMED > 0, PLAIN),
    "matrix with a column of names": (NAMED.reset_index(), WEIGHTED),
    "matrix in polars": (pl.from_pandas(NAMED.reset_index(names="node")), WEIGHTED),
    "matrix in Arrow": (pa.Table.from_pandas(NAMED), WEIGHTED),
    "two-sided matrix": (TWO_SIDES, TWO_SIDED),
    "two-sided matrix in polars": (pl.from_pandas(TWO_SIDES.reset_index(names="")), TWO_SIDED),
    "crosstab": (pd.crosstab(pd.Series([7, 7], name="u"), pd.Series([8, 8], name="v")), {"7-8": 2}),
    "three edges with no names": (
        pd.DataFrame([(1, 2), (2, 3), (0, 1)]),
        {"1-2": 1, "2-3": 1, "0-1": 1},
    ),
    "edges with named rows": (
        pd.DataFrame({"n1": [5], "n2": [6], "weight": [2]}, ["e"]),
        {"5-6": 2},
    ),
    "grouped frame": (pd.DataFrame(COLUMNS).groupby(["source", "target"]).sum(), WEIGHTED),
    "mixed ids": (pd.DataFrame({"from": [1, "b"], "to": ["b", (0, 1)]}), {"1-b": 1, "(0, 1)-b": 1}),
    "series of pairs": (pd.Series(TRIPLES), WEIGHTED),
    "Arrow table": (pa.table(COLUMNS), WEIGHTED),
    "Arrow batch": (pa.record_batch(COLUMNS), WEIGHTED),
    "Arrow stream": (OnlyAStream(), WEIGHTED),
    "polars": (pl.DataFrame(COLUMNS).cast({"source": pl.Categorical}), WEIGHTED),
    "lazy polars": (pl.LazyFrame(COLUMNS), WEIGHTED),
    "64-bit ids": (
        pa.table({"src": pa.array([BIG], pa.uint64()), "dst": [2**53 + 1], "weight": [0.5]}),
        {f"{BIG}-{2**53 + 1}": 0.5},
    ),
    "decimal columns": (
        pa.table({"src": [Decimal(BIG)], "dst": [1], "weight": [Decimal("0.25")]}),
        {f"1-{BIG}": 0.25},
    ),
    "exact weights": ([("a", "b", Decimal("2.0")), ("b", "c", Fraction(6, 2))], WEIGHTED),
    "exact weights in objects": (
        [{"source": "a", "target": "b", "weight": Decimal(2)}],
        {"a-b": 2},
    ),
    "exact weights in a graph": (nx.Graph([("a", "b", {"weight": Fraction(1, 4)})]), {"a-b": 0.25}),
    "boolean weights": ([("a", "b", np.True_), ("b", "c", True), ("a", "c", np.False_)], PLAIN),
    "boolean column": (pd.DataFrame(COLUMNS | {"weight": [True, True]}), PLAIN),
}


@pytest.mark.parametrize("case", CASES)
def test_an_input_gives_its_edges_once_and_no_warning(graph, case):
    edges, expected = CASES[case]
    graph.update(increment_edges=edges)
    assert edges_of(graph) == expected


COUNTS = {"source": ["a"], "target": ["b"], "count": [4]}
PARALLEL = nx.MultiGraph([("a", "b", {"weight": 1}), ("b", "a", {"weight": 3})])
UNEVEN = nx.DiGraph([("a", "b", {"weight": 1}), ("b", "a", {"weight": 3})])


@pytest.mark.parametrize(
    "edges",
    [
        pd.DataFrame(COUNTS),
        pl.LazyFrame(COUNTS),
        pa.table(COUNTS),
        nx.Graph([("a", "b", {"count": 4})]),
    ],
    ids=type,
)
def test_unused_weights_are_named_with_the_argument_that_keeps_them(graph, edges):
    with pytest.warns(InputWarning, match="'count' is ignored.*weight='count'") as caught:
        graph.update(add_edges=edges)
    assert (edges_of(graph), caught[0].filename) == ({"a-b": 1}, __file__)
    graph.update(add_edges=edges, weight=None)
    graph.update(add_edges=edges, weight="count")
    assert edges_of(graph) == {"a-b": 4}


@pytest.mark.parametrize(
    ("edges", "cause"),
    [
        (PARALLEL, "parallel edges"),
        (PARALLEL.edges(data=True, keys=True), "parallel edges"),
        (UNEVEN.edges(data=True), "two directions differ"),
        (nx.to_pandas_adjacency(UNEVEN), "not symmetric"),
        (scipy.sparse.csr_array([[0, 1], [3, 0]]), "not symmetric"),
    ],
)
def test_overwritten_weights_are_named_with_the_argument_that_keeps_them(graph, edges, cause):
    graph.update(increment_edges=edges)
    assert list(edges_of(graph).values()) == [4]
    with pytest.warns(InputWarning, match=f"{cause}.*increment_edges"):
        graph.update(add_edges=edges)
    assert list(edges_of(graph).values()) == [3]


@pytest.mark.parametrize(
    ("frame", "reading", "expected"),
    [
        (pd.DataFrame(NAMED.to_numpy()), "an adjacency matrix", {"0-1": 2, "1-2": 3}),
        (TWO_SIDES * 5, "a matrix", dict.fromkeys(TWO_SIDED, 5)),
        (pd.DataFrame({"a": [5], "b": [6]}, ["e1"]), "a list of edges", {"5-6": 1}),
    ],
)
def test_a_frame_with_two_readings_says_which_was_taken(graph, frame, reading, expected):
    with pytest.warns(InputWarning, match=f"is read as {reading}"):
        graph.update(add_edges=frame)
    assert edges_of(graph) == expected


def test_the_nodes_of_a_grid_are_read_and_removed_as_they_were_loaded(graph):
    grid = nx.grid_2d_graph(2, 2)
    graph.update(add_edges=grid)
    assert graph.embedding([(0, 0)]).nodes == ["(0, 0)"]
    assert graph.embedding(grid.nodes(data=True)).nodes == list(map(str, grid))
    assert len(graph.similar_nodes((0, 0)).nodes) == 3
    assert graph.clusters(2, nodes=[(1, 1)]).nodes == ["(1, 1)"]
    update = graph.update(remove_nodes=[(0, 0)], remove_edges=[((1, 1), (0, 1))])
    assert (update.node_count, update.edge_count, update.ignored) == (3, 1, 0)
    assert graph.update(add_edges=[((1, 1), (0, 1))]).node_count == 3


GRID = nx.grid_2d_graph(2, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"add_edges": GRID.nodes}, "NodeView holds no edges"),
        ({"add_edges": GRAPH.degree}, "DegreeView holds no edges"),
        ({"add_edges": GRAPH["b"]}, "holds no edges"),
        ({"add_edges": MULTI["b"]}, "holds no edges"),
        ({"remove_nodes": GRAPH.edges}, "not a list of nodes"),
        ({"remove_nodes": [1.0]}, "not a node id"),
        ({"add_edges": pa.chunked_array([[1, 2]])}, "no Arrow table"),
        ({"add_edges": pa.table({"src": [1, None], "dst": [2, 3]})}, r"add_edges\[1\]"),
        ({"add_edges": pd.DataFrame({"src": pd.array([1, None]), "dst": 2})}, r"add_edges\[1\]"),
        ({"add_edges": np.array([[2**24 + 1, 1]], np.float32)}, "not a node id"),
        ({"add_edges": [("a", "b", Decimal("NaN"))]}, "not finite"),
        ({"add_edges": [("a", "b", Fraction(10**400))]}, "not finite"),
        ({"add_edges": [("a", "b", Decimal("1e-400"))]}, "1e-100"),
        (
            {"add_edges": NAMED.rename(index={"c": "a"}).rename_axis(index="r", columns="c")},
            "twice",
        ),
    ],
)
def test_what_would_be_misread_is_refused(graph, arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        graph.update(**arguments)


def test_a_directed_graph_in_an_undirected_one_gets_a_warning_unless_that_is_meant(graph):
    with pytest.warns(InputWarning, match="direction is dropped.*directed=True"):
        graph.update(add_edges=DIRECTED)
    graph.update(add_edges=DIRECTED, directed=False)
    assert edges_of(graph) == WEIGHTED


STAMPED = [
    pd.DataFrame({"source": ["a"], "target": ["b"], "time": [1709251200]}),
    nx.Graph([("a", "b", {"time": 1709251200})]),
]


@pytest.mark.parametrize("edges", STAMPED, ids=type)
def test_unused_times_are_named_with_the_argument_that_keeps_them(graph, edges):
    graph.update(add_nodes=["a"], time=0)
    graph.configure(window=3600)
    assert graph.update(add_edges=edges, time="time").time == 1709251200
    with pytest.warns(InputWarning, match="dated now.*time='time'"):
        assert graph.update(add_edges=edges).time > 1709251200


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_a_frame_takes_the_options_of_a_file(graph, kind):
    frame = kind({"x": [9, 9, 9, 9], "p": [1, 2, None, 4], "q": [2, 3, 3, 4]})
    with pytest.raises(InvalidInputError, match=r"add_edges\[2\].*blank_ends"):
        graph.update(add_edges=frame, source="p", target="q", weight=None)
    options = {"source": "p", "target": 3, "blank_ends": "skip", "self_loops": "drop"}
    assert graph.update(add_edges=frame, weight=None, **options).node_count == 4
    assert edges_of(graph) == {"1-2": 1, "2-3": 1}
    with pytest.raises(InvalidInputError, match="increment_edges"):
        graph.update(add_edges=frame, duplicates="sum")


BOUGHT = pd.DataFrame({"user_id": [1, 2, 2], "item_id": [2, 1, 2]})


@pytest.mark.parametrize(
    ("frame", "merged", "apart"),
    [
        (BOUGHT, 2, 4),
        (pd.crosstab(BOUGHT.user_id, BOUGHT.item_id), 2, 4),
        (pd.crosstab(pd.Series([1, 2, 2], name="a"), pd.Series([1, 2, 3], name="b")), 3, 5),
    ],
)
def test_two_sides_that_share_ids_get_a_warning_that_names_the_option(frame, merged, apart):
    with pytest.warns(InputWarning, match="bipartite=True"):
        assert Tracker(frame).node_count == merged
    assert Tracker(frame, bipartite=True).node_count == apart


def test_a_frames_latest_row_sets_an_edge_wherever_it_stands():
    frame = pd.DataFrame({"from": "a", "to": "b", "on": ["2024-03-06", "2024-03-01"]})
    assert Tracker(frame, time="on", window=7 * 86_400).update(time="2024-03-09").edge_count == 1


PERIODS = pd.DataFrame({"from": "a", "to": "b", "date": pd.period_range("2024-03-04", periods=2)})


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (PERIODS, {}),
        (pa.table(PERIODS), {}),
        (PERIODS.assign(date=[20240301, 20240305]), {}),
        (PERIODS.assign(date=[45352, 45356]), {}),
        (PERIODS.assign(date=["01.03.2024", "05.03.2024"]), {"date_order": "dmy"}),
        (PERIODS.assign(date=[0, 1709596800_000]), {"time_unit": "ms"}),
    ],
)
def test_a_frames_dates_are_read_as_a_files_are(frame, options):
    assert Tracker(frame, time="date", window=60, **options).time == 1709596800


def test_seconds_that_pass_through_the_range_of_years_stay_seconds():
    frame = pd.DataFrame({"from": "a", "to": "b", "time": [1990, 2010]})
    with pytest.warns(InputWarning, match="time_unit=year"):
        assert Tracker(frame, time="time", window=60).time == 2010
