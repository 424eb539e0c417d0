"""`eigenstream recommend`."""

import argparse

from eigenstream.cli.arguments import add_connection, add_parameter, connect
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.reads.base import NEWCOMER
from eigenstream.reads.recommendations import RecommendationsQuery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument("node", nargs="?", help="The node to recommend to.")
    add_parameter(parser, RecommendationsQuery, "top", "-n")
    for name in ("exclude", "among", "linked_to"):
        add_parameter(parser, RecommendationsQuery, name)
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Recommending"):
        found = client.recommendations(
            args.graph,
            args.node,
            args.top,
            exclude=args.exclude,
            among=args.among,
            linked_to=args.linked_to,
        )
    if args.json:
        print_json(args.graph, found, node=args.node or NEWCOMER)
    elif not found.nodes:
        print("Nothing to recommend: no edge leaves this node, or its edges lead to nothing new.")
    else:
        columns = enumerate(zip(found.nodes, found.scores, strict=True), 1)
        rows = ((str(rank), node, f"{score:#.4g}") for rank, (node, score) in columns)
        print_table(("rank", "node", "score"), rows, text=["node"])
