"""`eigenstream clusters`."""

import argparse
import itertools
from collections import Counter

from eigenstream.cli.arguments import add_graph, add_parameter, connect
from eigenstream.cli.export import save
from eigenstream.cli.output import print_json, print_table, warn_if_none_pass, working
from eigenstream.reads.clusters import Clusters, ClustersQuery

# A cluster is shown by a few members, taken from this many central nodes where it has any.
MEMBERS = 4
CENTRAL_NODES = 20_000


def add_clusters(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    add_parameter(parser, ClustersQuery, "n_clusters", "-n", metavar="N")
    add_parameter(parser, ClustersQuery, "side")
    add_parameter(parser, ClustersQuery, "where")
    parser.add_argument(
        "-o", "--output", dest="file", help="Save every node's label, as .npz, .parquet or .csv."
    )


def run_clusters(args: argparse.Namespace) -> None:
    if args.file is not None:
        save(args, "clusters", n_clusters=args.n_clusters, side=args.side, where=args.where)
        return
    with connect(args) as client, working("Clustering"):
        found = client.clusters(args.graph, args.n_clusters, side=args.side, where=args.where)
        central = []
        # Asking for central nodes would add the adjacency to a graph that does not track it.
        if not args.json and "adjacency" in client.info(args.graph).settings["operators"]:
            central = client.central_nodes(args.graph, CENTRAL_NODES, side=args.side).nodes
    if args.json:
        print_json(args.graph, found, n_clusters=found.n_clusters)
        return
    # `found.sizes` also counts the nodes that --where leaves out.
    sizes = sorted(Counter(found.labels.tolist()).items(), key=lambda one: (one[0] < 0, one[0]))
    members = _members(found, central)
    rows = (
        (
            str(label) if label >= 0 else "no edges",
            f"{size:,}",
            f"{size / len(found.nodes):.1%}",
            ", ".join([*members.get(label, []), *["..."] * (size > MEMBERS)]),
        )
        for label, size in sizes
    )
    print_table(("cluster", "nodes", "share", "members"), rows, text=["members"])
    warn_if_none_pass(args, found.nodes)


def _members(found: Clusters, central: list[str]) -> dict[int, list[str]]:
    labels = dict(zip(found.nodes, found.labels.tolist(), strict=True))
    members: dict[int, list[str]] = {}
    for node in itertools.chain(central, found.nodes):
        if node in labels and len(shown := members.setdefault(labels.pop(node), [])) < MEMBERS:
            shown.append(node)
    return members
