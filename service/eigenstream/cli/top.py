"""`eigenstream top`."""

import argparse
import math

from eigenstream.cli.arguments import add_connection, connect, count
from eigenstream.cli.output import print_json, print_table, working


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument("-n", "--top", type=count, default=10, help="How many nodes. Default: 10.")
    parser.add_argument(
        "--measure",
        choices=("subgraph", "subgraph_diagonal", "eigenvector"),
        default="subgraph",
        help="exp(βA)·1 (the default), the diagonal of exp(βA), or the leading eigenvector.",
    )
    parser.add_argument("--beta", type=float, default=1.0, help="β. Default: 1.")
    parser.add_argument("--dims", type=count, help="How many eigenpairs to use. Default: all k.")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Ranking"):
        found = client.central_nodes(
            args.graph, args.top, measure=args.measure, dims=args.dims, beta=args.beta
        )
    if args.json:
        print_json(args.graph, found, measure=args.measure)
        return
    columns = zip(found.nodes, found.scores, found.log_scores, strict=True)
    rows = (
        (str(rank), node, f"{score:#.4g}", "" if math.isnan(log) else f"{log:.3f}")
        for rank, (node, score, log) in enumerate(columns, 1)
    )
    print_table(("rank", "node", "score", "log score"), rows, text="node")
