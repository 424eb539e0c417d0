"""`eigenstream top`, `similar`, `recommend` and `movers`: nodes in order of some score."""

import argparse
import math

from eigenstream.arrays import Floats
from eigenstream.cli.arguments import add_graph, add_parameter, connect, given
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.errors import InvalidInputError
from eigenstream.reads.base import NEWCOMER, Query
from eigenstream.reads.central_nodes import CentralNodesQuery
from eigenstream.reads.movers import MoversQuery
from eigenstream.reads.recommendations import RecommendationsQuery
from eigenstream.reads.similar_nodes import SimilarNodesQuery

SHOWN = 10
# The flags that are passed on to the client under their own names.
_TOP = ("measure", "beta", "dims", "damping", "side")
_SIMILAR = ("operator", "dims", "linked_to", "side")
_RECOMMEND = ("exclude", "among", "linked_to")
_MOVERS = ("operator", "dims", "scale", "measure", "side")


def add_top(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, CentralNodesQuery, *_TOP, "node", "from_node")


def run_top(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Ranking"):
        found = client.central_nodes(
            args.graph, args.top, nodes=args.node, from_nodes=args.from_node, **given(args, _TOP)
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


def add_similar(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, SimilarNodesQuery, *_SIMILAR)
    parser.add_argument("node", nargs="?", help="The node to compare with.")


def run_similar(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Searching"):
        found = client.similar_nodes(args.graph, args.node, args.top, **given(args, _SIMILAR))
    if args.json:
        print_json(args.graph, found, node=args.node or NEWCOMER)
    elif not found.nodes:
        print("No node is similar: this one has no edges, or no tracked vector reaches it.")
    else:
        _print_ranking(found.nodes, "similarity", found.similarities, ".3f")


def add_recommend(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, RecommendationsQuery, *_RECOMMEND)
    parser.add_argument("node", nargs="?", help="The node to recommend to.")


def run_recommend(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Recommending"):
        found = client.recommendations(args.graph, args.node, args.top, **given(args, _RECOMMEND))
    if args.json:
        print_json(args.graph, found, node=args.node or NEWCOMER)
    elif not found.nodes:
        print("Nothing to recommend: no edge leaves this node, or its edges lead to nothing new.")
    else:
        _print_ranking(found.nodes, "score", found.scores, "#.4g")


def add_movers(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, MoversQuery, *_MOVERS)
    parser.add_argument("--since", metavar="PIN", help="The pin. Default: the latest.")


def run_movers(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Comparing"):
        if (since := args.since) is None:
            if not (pins := client.pins(args.graph)):
                raise InvalidInputError(
                    f"The graph has no pin to compare with. Make one: eigenstream pin "
                    f"{args.graph} NAME."
                )
            since = pins[-1].name
        found = client.movers(args.graph, since, args.top, **given(args, _MOVERS))
    if args.json:
        print_json(args.graph, found, since=since)
    else:
        print(f"Drift from {since} to version {found.version}: {found.drift:.3f}")
        _print_ranking(found.nodes, "distance", found.distances, "#.3g")


def _add_ranking(parser: argparse.ArgumentParser, query: type[Query], *flags: str) -> None:
    add_graph(parser)
    add_parameter(parser, query, "top", "-n", default=SHOWN)
    for name in flags:
        add_parameter(parser, query, name)


def _print_ranking(nodes: list[str], heading: str, scores: Floats, style: str) -> None:
    ranked = enumerate(zip(nodes, scores, strict=True), 1)
    rows = ((str(rank), node, format(score, style)) for rank, (node, score) in ranked)
    print_table(("rank", "node", heading), rows, text=["node"])
