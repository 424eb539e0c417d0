"""A top 20 through HTTP, beside the read of one node's vector."""

from statistics import median

import numpy as np

from benchmarks.options import Options
from benchmarks.recommend import clicks
from benchmarks.report import Report, Row, announce
from benchmarks.speed.figures import Target, add_targets, spread
from benchmarks.speed.service import Service, running_service
from eigenstream.arrays import Ints

ROUNDS, QUICK_ROUNDS = 500, 10
NODES, QUICK_NODES = 1_000_000, 1000
CLICKS_PER_NODE = 5
# One item that this share of the users have, and one user who has this share of the items.
HUB_SHARE = 0.5
MOST_TIMES_A_VECTOR = 10
ANY_USER = "any user"


def run(options: Options, report: Report) -> None:
    graphs = {} if options.quick or options.nodes else {"Gowalla": clicks.gowalla(options).train}
    for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]:
        graphs[f"{nodes:,} nodes, with hubs"] = _with_hubs(nodes)
    with running_service(options.results, large=True) as service:
        for name, pairs in graphs.items():
            announce(name)
            rows = _measure(service, pairs, options)
            report.add(
                f"The cost of a top 20: {name}",
                f"k = {options.settings.k}, through HTTP. Each top 20 alternates with a read of "
                "the same user's vector, and `times` compares their medians.",
                rows,
            )
            bound = MOST_TIMES_A_VECTOR if name == "Gowalla" else None
            ratio = Target("a top 20 over one vector", rows[0]["times"], at_most=bound)
            add_targets(options, report, f"reads on {name}", [ratio])


def _with_hubs(nodes: int) -> Ints:
    users, items = 3 * nodes // 5, 2 * nodes // 5
    fans, tried = np.arange(int(HUB_SHARE * users)), np.arange(int(HUB_SHARE * items))
    hubs = np.column_stack([fans, 0 * fans]), np.column_stack([0 * tried, tried])
    pairs = np.concatenate([clicks.generated(users, items, CLICKS_PER_NODE * nodes), *hubs])
    return np.unique(pairs, axis=0)


def _measure(service: Service, pairs: Ints, options: Options) -> list[Row]:
    users, items = pairs.T
    subjects = {
        ANY_USER: np.unique(users),
        "a user of the most popular item": users[items == np.bincount(items).argmax()],
        "the user with the most items": np.array([np.bincount(users).argmax()]),
    }
    settings = options.settings.changed(directed=True, operators=["normalized_laplacian"])
    rows, rng = [], np.random.default_rng(0)
    with service.graph("clicks", settings) as graph:
        graph.update(clicks.body(pairs))
        service.settle()
        for who, pool in subjects.items():
            tops, vectors = [], []
            for user in rng.choice(pool, QUICK_ROUNDS if options.quick else ROUNDS):
                tops.append(graph.read(f"recommendations?node=u{user}&top=20").seconds)
                route = f"embedding?node=u{user}&operator=normalized_laplacian"
                vectors.append(graph.read(route).seconds)
            one = median(vectors)
            compared = {"one vector, ms": 1000 * one, "times": median(tops) / one}
            rows.append({"for": who} | spread(tops) | compared)
    return rows
