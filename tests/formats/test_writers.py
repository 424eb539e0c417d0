"""Random graphs come back from every file that NetworkX, igraph, pandas and SciPy write of them."""

import json
import random
from functools import partial

import igraph
import networkx as nx
import numpy as np
import pytest
import scipy.io

from tests.support.files import arcs, read, read_batch

WORDS = ["ann", "Zoë", "007", "NA", "x_1", "C3PO", "7", "o.k", "北京", "e", "p", "c"]


def random_graph(seed, naming):
    chance = random.Random(seed)
    size = chance.randint(6, 40)
    graph = nx.gnm_random_graph(size, chance.randint(size, 3 * size), seed, directed=seed % 2)
    for _, _, data in graph.edges(data=True):
        data["weight"] = chance.randint(1, 9) if seed % 3 else chance.randint(1, 999) / 64
    if naming == "words":
        names = [*WORDS, *(f"n{n}" for n in range(size))][:size]
        return nx.relabel_nodes(graph, dict(enumerate(chance.sample(names, size))))
    return nx.relabel_nodes(graph, lambda node: node + naming)


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def by_igraph(method, **keywords):
    def write(graph, path):
        made = igraph.Graph(len(graph), directed=graph.is_directed())
        made.vs["name"] = list(map(str, graph))
        pairs = [(str(a), str(b)) for a, b in graph.edges]
        made.add_edges(pairs, {"weight": [w for _, _, w in graph.edges(data="weight")]})
        getattr(made, method)(str(path), **keywords)

    return write


def by_pandas(convert, method, **keywords):
    def write(graph, path):
        with path.open("wb") as file:
            getattr(
                convert(nx.relabel_nodes(graph, str) if "parquet" in method else graph), method
            )(file, **keywords)

    return write


def by_scipy(convert):
    def write(graph, path):
        with path.open("wb") as file:
            scipy.io.mmwrite(file, convert(graph))

    return write


edge_frame = partial(by_pandas, nx.to_pandas_edgelist)
matrix_frame = partial(by_pandas, nx.to_pandas_adjacency)
ANY = ("words", 0, 1000)
# Each writer, and how it lets nodes be named: by words, or by numbers from some start.
WRITERS = {
    "nx edgelist": (nx.write_edgelist, ANY),
    "nx edgelist, commas": (partial(nx.write_edgelist, delimiter=","), ANY),
    "nx weighted edgelist": (nx.write_weighted_edgelist, ANY),
    "nx adjlist, unweighted": (nx.write_adjlist, ANY),
    "nx multiline adjlist": (nx.write_multiline_adjlist, ANY),
    "nx graphml": (nx.write_graphml, ANY),
    "nx gexf": (nx.write_gexf, ANY),
    "nx gml": (nx.write_gml, ANY),
    "nx pajek": (nx.write_pajek, ANY),
    "nx node-link": (as_json(partial(nx.node_link_data, edges="links")), ANY),
    "nx adjacency data": (as_json(nx.adjacency_data), ANY),
    "nx cytoscape": (as_json(lambda graph: nx.cytoscape_data(nx.relabel_nodes(graph, str))), ANY),
    "igraph edgelist, unweighted": (by_igraph("write_edgelist"), [0]),
    "igraph ncol": (by_igraph("write_ncol"), ANY),
    "igraph lgl": (by_igraph("write_lgl"), ANY),
    "igraph lgl, unweighted": (by_igraph("write_lgl", weights=None), ANY),
    "igraph gml": (by_igraph("write_gml"), ANY),
    "igraph graphml, by label": (by_igraph("write_graphml"), ANY),
    "igraph pajek": (by_igraph("write_pajek"), [1]),
    "igraph dimacs": (by_igraph("write_dimacs", source=0, target=1, capacity="weight"), [1]),
    "igraph adjacency": (by_igraph("write_adjacency", attribute="weight"), [1]),
    "pandas csv": (edge_frame("to_csv"), ANY),
    "pandas zip": (edge_frame("to_csv", sep="\t", index=False, compression="zip"), ANY),
    "pandas bare": (edge_frame("to_csv", sep=";", decimal=",", index=False, header=False), ANY),
    "pandas parquet": (edge_frame("to_parquet"), ANY),
    "pandas feather": (edge_frame("to_feather"), ANY),
    "pandas excel": (edge_frame("to_excel"), ["words"]),
    "pandas json lines": (edge_frame("to_json", orient="records", lines=True), ANY),
    **{
        f"pandas json {orient}": (edge_frame("to_json", orient=orient), ANY)
        for orient in ("columns", "index", "records", "split", "table", "values")
    },
    "pandas matrix": (matrix_frame("to_csv"), ANY),
    "pandas matrix, no index": (matrix_frame("to_csv", index=False), ANY),
    "pandas matrix parquet": (matrix_frame("to_parquet"), ANY),
    "pandas matrix excel": (matrix_frame("to_excel"), [0]),
    "scipy sparse": (by_scipy(nx.to_scipy_sparse_array), [1]),
    "scipy dense": (by_scipy(nx.to_numpy_array), [1]),
    "numpy text": (lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)), [1]),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_a_random_graph_comes_back(writer, tmp_path):
    write, namings = WRITERS[writer]
    options = {"node_names": "label"} if "by label" in writer else {}
    for seed in range(2 if "excel" in writer else 2 * len(namings)):
        graph = random_graph(seed, namings[seed // 2 % len(namings)])
        if "ncol" in writer or "lgl" in writer:
            # igraph writes these in ASCII only.
            graph = nx.relabel_nodes(graph, {"Zoë": "Zoe", "北京": "Beijing"})
        write(graph, path := tmp_path / "graph")
        data = path.read_bytes()
        truth = {
            (str(a), str(b)): 1 if "unweighted" in writer else weight
            for a, b, weight in graph.edges(data="weight")
        }
        if graph.is_directed():
            assert arcs(data, **options)[0] == truth
        else:
            assert read(data, **options)[0] == {tuple(sorted(e)): w for e, w in truth.items()}
        assert set(read_batch(data, **options)[0].names) <= set(map(str, graph))
