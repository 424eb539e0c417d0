"""What a shop asks for: a node's card, filtered lists, and lists for all its users."""

from collections.abc import Iterator
from statistics import median
from urllib.parse import quote

import numpy as np
import orjson

from benchmarks.options import Options
from benchmarks.recommend import clicks
from benchmarks.recommend.reads import CLICKS_PER_NODE, NODES, QUICK_NODES
from benchmarks.report import Report, Row, announce
from benchmarks.speed.figures import Target, add_targets
from benchmarks.speed.service import RemoteGraph, running_service
from eigenstream.arrays import Ints
from eigenstream.graph.directed import edit_of, new_graph
from eigenstream.graph.parse import parse_batch

ROUNDS, QUICK_ROUNDS = 200, 5
ELIGIBLE_SHARE = 0.03
WHERE = "where=" + quote('{"stock":true}')
NODES_PER_BATCH = 50_000
MOST_TIMES, LEAST_AGREEMENT, LEAST_SPEED_UP = 2, 0.95, 5
# Each is asked for a user, or for an item.
RANKINGS = {
    "recommendations": "recommendations?node={user}&top=10",
    "similar-nodes": "similar-nodes?node={item}&top=10",
    "central-nodes": "central-nodes?top=10",
}

Attributes = dict[str, dict[str, object]]


def run(options: Options, report: Report) -> None:
    settings = options.settings.changed(
        directed=True, operators=["adjacency", "normalized_laplacian"]
    )
    rounds = QUICK_ROUNDS if options.quick else ROUNDS
    with running_service(options.results, large=True) as service:
        for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
            announce(name := f"{nodes:,} nodes")
            pairs = clicks.generated(3 * nodes // 5, 2 * nodes // 5, CLICKS_PER_NODE * nodes)
            with service.graph("shop", settings) as graph:
                attributes = _load(graph, pairs)
                service.settle()
                targets = [*_cards(graph, pairs, rounds), *_filters(graph, pairs, rounds)]
            report.add(f"Attributes: {name}", "Bytes as the budget counts.", _sizes(attributes))
            add_targets(options, report, f"cards and filters at {name}", targets)
        if options.quick or not options.nodes:
            announce(name := "generated clicks" if options.quick else "Gowalla")
            pairs = (clicks.quick() if options.quick else clicks.gowalla(options)).train
            with service.graph("shop", settings) as graph:
                attributes = _load(graph, pairs)
                service.settle()
                targets = [_agreement(graph, pairs, attributes, rounds), *_all_lists(graph)]
            add_targets(options, report, f"lists on {name}", targets)


def _load(graph: RemoteGraph, pairs: Ints) -> Attributes:
    """Every node gets five attributes, one of each kind. Only items are in stock."""
    rng = np.random.default_rng(0)
    nodes = [f"{kind}{one}" for at, kind in enumerate("ui") for one in np.unique(pairs[:, at])]
    attributes: Attributes = {
        node: {
            "stock": node[0] == "i" and draw < ELIGIBLE_SHARE,
            "aisle": f"aisle {row % 50}",
            "price": row % 1000 / 8,
            "tags": [f"tag {row % 7}", f"tag {row % 11}"],
            "name": f"the name of {node}",
        }
        for row, (node, draw) in enumerate(zip(nodes, rng.random(len(nodes)).tolist(), strict=True))
    }
    graph.update(clicks.body(pairs))
    for start in range(0, len(nodes), NODES_PER_BATCH):
        part = {node: attributes[node] for node in nodes[start : start + NODES_PER_BATCH]}
        graph.update(orjson.dumps({"set_attributes": part}))
    return attributes


def _sizes(attributes: Attributes) -> list[Row]:
    graph = new_graph(directed=False)
    edit_of(graph).apply(parse_batch({"set_attributes": attributes}))
    example = next(iter(attributes.values()))
    return [
        {
            "name": name,
            "such as": str(example[name]),
            "bytes a node": column.nbytes / len(attributes),
        }
        for name, column in graph.attributes.columns.items()
    ]


def _medians(graph: RemoteGraph, pairs: Ints, rounds: int, *routes: str) -> list[float]:
    """The routes take turns, for the same users and items. A click comes before each read."""
    rng = np.random.default_rng(0)
    users, items = (rng.choice(np.unique(side), rounds) for side in pairs.T)

    def timed(route: str, user: int, item: int) -> float:
        graph.update(orjson.dumps({"increment_edges": [(f"u{user}", f"i{rng.choice(items)}")]}))
        return graph.read(route.format(user=f"u{user}", item=f"i{item}")).seconds

    seconds = [
        [timed(route, user, item) for route in routes]
        for user, item in zip(users, items, strict=True)
    ]
    return [median(column) for column in zip(*seconds, strict=True)]


def _cards(graph: RemoteGraph, pairs: Ints, rounds: int) -> Iterator[Target]:
    routes = "embedding?node={user}", "nodes?node={user}", "edges?node={user}&limit=10"
    vector, row, edges = _medians(graph, pairs, rounds, *routes)
    yield Target("one vector, ms", 1000 * vector)
    yield Target("a node's row over one vector", row / vector, at_most=MOST_TIMES)
    yield Target("its heaviest edges over one vector", edges / vector, at_most=MOST_TIMES)
    yield Target("both requests, one after the other, over one vector", (row + edges) / vector)


def _filters(graph: RemoteGraph, pairs: Ints, rounds: int) -> Iterator[Target]:
    for name, route in RANKINGS.items():
        plain, filtered = _medians(graph, pairs, rounds, route, f"{route}&{WHERE}")
        yield Target(f"{name}: a top 10, ms", 1000 * plain)
        yield Target(f"{name}: filtered over that", filtered / plain, at_most=MOST_TIMES)


def _agreement(graph: RemoteGraph, pairs: Ints, attributes: Attributes, rounds: int) -> Target:
    among = "&".join(f"among={node}" for node, values in attributes.items() if values["stock"])
    same: list[bool] = []
    for user in np.random.default_rng(0).choice(np.unique(pairs[:, 0]), rounds):
        filtered, offered = (
            [
                row["node"]
                for row in graph.read(f"recommendations?node=u{user}&{way}").json()["nodes"]
            ]
            for way in (WHERE, among)
        )
        same += [filtered[place : place + 1] == [node] for place, node in enumerate(offered)]
    return Target("places where a filter agrees with among", sum(same) / len(same), LEAST_AGREEMENT)


def _all_lists(graph: RemoteGraph) -> Iterator[Target]:
    at_once = graph.read("recommendations?for_all=true&top=20")
    seconds, same = 0.0, []
    for result in at_once.json()["results"]:
        alone = graph.read(f"recommendations?node={result['node']}&top=20")
        seconds += alone.seconds
        ours, theirs = ([row["node"] for row in one["nodes"]] for one in (result, alone.json()))
        same.append(ours == theirs)
    yield Target("a top 20 for every user in one request, s", at_once.seconds)
    yield Target("one request each over that", seconds / at_once.seconds, LEAST_SPEED_UP)
    yield Target("the share of lists that are the same", sum(same) / len(same), at_least=1)
