"""`eigenstream similar`."""

import argparse

from eigenstream.cli.arguments import add_connection, add_parameter, connect
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.reads.base import NEWCOMER
from eigenstream.reads.similar_nodes import SimilarNodesQuery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument("node", nargs="?", help="The node to compare with.")
    add_parameter(parser, SimilarNodesQuery, "top", "-n")
    for name in ("operator", "dims", "linked_to", "side"):
        add_parameter(parser, SimilarNodesQuery, name)
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Searching"):
        found = client.similar_nodes(
            args.graph,
            args.node,
            args.top,
            operator=args.operator,
            dims=args.dims,
            linked_to=args.linked_to,
            side=args.side,
        )
    if args.json:
        print_json(args.graph, found, node=args.node or NEWCOMER)
    elif not found.nodes:
        print("No node is similar: this one has no edges, or no tracked vector reaches it.")
    else:
        columns = enumerate(zip(found.nodes, found.similarities, strict=True), 1)
        rows = ((str(rank), node, f"{cosine:.3f}") for rank, (node, cosine) in columns)
        print_table(("rank", "node", "similarity"), rows, text=["node"])
