"""`eigenstream top`."""

import argparse
import math

from eigenstream.cli.arguments import add_connection, add_parameter, connect
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.reads.central_nodes import CentralNodesQuery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    add_parameter(parser, CentralNodesQuery, "top", "-n", default=10)
    for name in ("measure", "beta", "dims", "node", "damping", "from_node", "side"):
        add_parameter(parser, CentralNodesQuery, name)
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Ranking"):
        found = client.central_nodes(
            args.graph,
            args.top,
            measure=args.measure,
            dims=args.dims,
            beta=args.beta,
            nodes=args.node,
            damping=args.damping,
            from_nodes=args.from_node,
            side=args.side,
        )
    if args.json:
        print_json(args.graph, found, measure=args.measure)
        return
    columns = zip(found.ranks, found.nodes, found.scores, found.log_scores, strict=True)
    rows = (
        (str(rank), node, f"{score:#.4g}", "" if math.isnan(log) else f"{log:.3f}")
        for rank, node, score, log in columns
    )
    print_table(("rank", "node", "score", "log score"), rows, text=["node"])
