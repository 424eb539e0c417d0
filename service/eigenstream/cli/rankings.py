"""`eigenstream top`, `similar`, `recommend` and `movers`: nodes in order of some score."""

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from eigenstream.arrays import Floats
from eigenstream.calls import SOURCE_OR_OWN
from eigenstream.cli.arguments import add_graph, add_parameter, connect, given
from eigenstream.cli.export import save
from eigenstream.cli.output import (
    print_json,
    print_table,
    warn_if_none_pass,
    warn_of_missing,
    working,
)
from eigenstream.client import Client
from eigenstream.client.encoding import checked
from eigenstream.client.exports import Export
from eigenstream.errors import InvalidInputError
from eigenstream.graph.side import SIDES, Side
from eigenstream.reads.base import NEWCOMER, Query
from eigenstream.reads.central_nodes import CentralNodesQuery
from eigenstream.reads.movers import MoversQuery
from eigenstream.reads.recommendations import RecommendationsQuery
from eigenstream.reads.similar_nodes import SimilarNodesQuery

SHOWN = 10
# The flags that are passed on to the client under their own names.
_TOP = ("where", "missing", "measure", "beta", "dims", "side", "damping", "direction")
_SIMILAR = ("where", "missing", "exclude", "linked_to", "operator", "dims")
_RECOMMEND = ("where", "missing", "exclude", "linked_to", "among", "explain")
_MOVERS = ("where", "operator", "dims", "scale", "measure", "side")


def add_top(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, CentralNodesQuery, "node", *_TOP, "from_node")
    add_parameter(parser, CentralNodesQuery, "from_weight", type=float)


def run_top(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Ranking"):
        found = client.central_nodes(
            args.graph, args.top, nodes=args.node, from_nodes=_starts(args), **given(args, _TOP)
        )
    warn_of_missing(found.missing)
    if args.measure == "pagerank" and not args.node:  # Those that no walk reaches come last.
        reached, fields = int((found.scores > 0).sum()), ("nodes", "scores", "log_scores", "ranks")
        found = replace(found, **{name: getattr(found, name)[:reached] for name in fields})
    if args.json:
        print_json(args.graph, found, measure=args.measure)
        return
    columns = zip(found.ranks, found.nodes, found.scores, found.log_scores, strict=True)
    rows = (
        (str(rank), node, f"{score:#.4g}", "" if math.isnan(log) else f"{log:.3f}")
        for rank, node, score, log in columns
    )
    print_table(("rank", "node", "score", "log score"), rows, text=["node"])
    warn_if_none_pass(args, found.nodes)


def _starts(args: argparse.Namespace) -> list[str] | dict[str, float] | None:
    """Checked as a query, so that repeated nodes and bad weights count as they do over HTTP."""
    if not args.from_weight:
        nodes: list[str] | None = args.from_node
        return nodes
    return checked(
        CentralNodesQuery, **given(args, ("measure", "from_node", "from_weight"))
    ).starts()


def add_similar(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, SimilarNodesQuery, *_SIMILAR)
    about = SimilarNodesQuery.model_fields["side"].description
    parser.add_argument("--side", choices=SIDES, default=SOURCE_OR_OWN, help=about)
    _add_subjects(parser, SimilarNodesQuery, "The node to compare with.")


def run_similar(args: argparse.Namespace) -> None:
    args.side = None if args.side is SOURCE_OR_OWN else args.side
    flags = given(args, (*_SIMILAR, "side"))
    if _is_for_many(args):
        _save_lists(args, "similar-nodes", flags)
        return
    with connect(args) as client:
        with working("Searching"):
            found = client.similar_nodes(args.graph, args.node, args.top, **flags)
        warn_of_missing(found.missing)
        if args.json:
            print_json(args.graph, found, node=args.node or NEWCOMER)
        elif found.nodes:
            _print_ranking(found.nodes, "similarity", found.similarities, ".3f")
        elif args.node not in found.missing:
            reason = _lack_of_edges(client, args, args.side) or _or_filtered(
                args, "no tracked vector links it to another"
            )
            print(f"No node is similar: {reason}.")


def add_recommend(parser: argparse.ArgumentParser) -> None:
    _add_ranking(parser, RecommendationsQuery, *_RECOMMEND)
    _add_subjects(parser, RecommendationsQuery, "The node to recommend to.")


def run_recommend(args: argparse.Namespace) -> None:
    flags = given(args, _RECOMMEND)
    if _is_for_many(args):
        _save_lists(args, "recommendations", flags)
        return
    with connect(args) as client:
        with working("Recommending"):
            found = client.recommendations(args.graph, args.node, args.top, **flags)
        warn_of_missing(found.missing)
        if args.json:
            print_json(args.graph, found, node=args.node or NEWCOMER)
        elif found.nodes:
            because = [
                ", ".join(f"{node} ({share:.0%})" for node, share in shares.items())
                for shares in found.because
            ]
            _print_ranking(found.nodes, "score", found.scores, "#.4g", because)
        elif args.node not in found.missing:
            reason = _lack_of_edges(client, args, "source") or _or_filtered(
                args, "its edges lead to nothing new"
            )
            print(f"Nothing to recommend: {reason}.")


def _add_subjects(parser: argparse.ArgumentParser, query: type[Query], node_help: str) -> None:
    # With nargs="?", argparse would refuse a node that comes after a flag.
    parser.add_argument("node", metavar="[node]", help=node_help).required = False
    many = parser.add_argument_group("lists for many nodes, at one version")
    add_parameter(many, query, "for_all")
    add_parameter(many, query, "for_nodes", metavar="NODE")
    many.add_argument("-o", "--output", dest="file", help="The file for them: .parquet or .csv.")


def _is_for_many(args: argparse.Namespace) -> bool:
    is_for_many = bool(args.file or args.for_all or args.for_nodes)
    if not is_for_many and args.node is None and not args.linked_to:
        raise InvalidInputError(
            "The command has no node. Give one after the graph, or --linked-to, or --for-all.",
            code="invalid_query",
        )
    return is_for_many


def _save_lists(args: argparse.Namespace, what: Export, flags: dict[str, Any]) -> None:
    if not args.file:
        raise InvalidInputError("Lists for many nodes go into a file. Add -o lists.parquet.")
    nodes = [*filter(None, [args.node]), *(args.for_nodes or [])]
    if bool(nodes) == args.for_all or args.linked_to:
        raise InvalidInputError(
            "-o saves the lists of nodes. Give either --for-all or --for-nodes."
        )
    save(args, what, top=args.top, for_all=args.for_all, for_nodes=nodes or None, **flags)


def _lack_of_edges(client: Client, args: argparse.Namespace, side: Side | None) -> str | None:
    """The reason for an empty list, if it is that."""
    if args.node is None:
        return None
    node = client.list_nodes(args.graph, [args.node])
    if not node.degrees.item():
        return "this node has no edges"
    degrees = node.out_degrees if side == "source" else node.in_degrees
    if side and degrees is not None and not degrees.item():
        return f"no edge {'leaves' if side == 'source' else 'enters'} this node"
    return None


def _or_filtered(args: argparse.Namespace, reason: str) -> str:
    flags = [f"--{name}" for name in ("where", "exclude", "among") if getattr(args, name, None)]
    return f"{reason} that passes {' and '.join(flags)}" if flags else reason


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
        warn_if_none_pass(args, found.nodes)


def _add_ranking(parser: argparse.ArgumentParser, query: type[Query], *flags: str) -> None:
    add_graph(parser)
    add_parameter(parser, query, "top", "-n", default=SHOWN)
    for name in flags:
        add_parameter(parser, query, name)


def _print_ranking(
    nodes: list[str], heading: str, scores: Floats, style: str, because: Sequence[str] = ()
) -> None:
    columns: dict[str, Sequence[str]] = {"rank": [str(at + 1) for at in range(len(nodes))]}
    columns |= {"node": nodes, heading: [format(score, style) for score in scores]}
    if because:
        columns["because"] = because
    print_table(list(columns), zip(*columns.values(), strict=True), text=["node", "because"])
