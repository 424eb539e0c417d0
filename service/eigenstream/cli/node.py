"""`eigenstream node`."""

import argparse
import json
from collections.abc import Callable
from typing import Any

from eigenstream.cli.arguments import add_graph, add_parameter, connect, count
from eigenstream.cli.output import counted, moment, print_json, print_table, printable, working
from eigenstream.client import Client
from eigenstream.reads.edges import EdgesQuery

SHOWN_EDGES = 10
_CELLS: dict[str, Callable[[Any], str]] = {"weight": "{:g}".format, "time": moment}


def add_node(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("node", help="The node's id.")
    parser.add_argument(
        "-n", "--top", type=count, default=SHOWN_EDGES, help="How many edges. Default: %(default)s."
    )
    add_parameter(parser, EdgesQuery, "direction")


def run_node(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Reading"):
        card = _card(client, args)
    if args.json:
        print_json(args.graph, **card)
        return
    line = f"{printable(args.node)}: {counted(card['degree'], 'edge')}"
    if "out_degree" in card:
        line += f" ({card['out_degree']:,} out, {card['in_degree']:,} in)"
    line += f", weight {card['weight']:g}"
    print(line if card["cluster"] is None else f"{line}, cluster {card['cluster']}")
    width = max((len(printable(name)) for name in card["attributes"]), default=0)
    for name, value in card["attributes"].items():
        print(f"  {printable(name):<{width}}  {printable(json.dumps(value, ensure_ascii=False))}")
    if edges := card["edges"]:
        rows = ([_CELLS.get(name, str)(value) for name, value in edge.items()] for edge in edges)
        print()
        print_table(list(edges[0]), rows, text=["source", "target", "time"])


def _card(client: Client, args: argparse.Namespace) -> dict[str, Any]:
    found = client.list_nodes(args.graph, [args.node])
    card: dict[str, Any] = {"version": found.version, "node": args.node}
    card |= {"degree": found.degrees.item(), "weight": found.weights.item()}
    if found.out_degrees is not None and found.in_degrees is not None:
        card |= {"out_degree": found.out_degrees.item(), "in_degree": found.in_degrees.item()}
    card |= {"attributes": found.attributes[0], "cluster": None}
    # Asking for clusters would add their operator to a graph that does not track it.
    if card["degree"] and "normalized_laplacian" in client.info(args.graph).settings["operators"]:
        is_source = card.get("out_degree") != 0
        labels = client.clusters(
            args.graph, nodes=[args.node], side="source" if is_source else "target"
        ).labels
        card["cluster"] = labels.item()
    edges = client.list_edges(args.graph, [args.node], direction=args.direction, top=args.top)
    columns = {"source": edges.sources, "target": edges.targets, "weight": edges.weights.tolist()}
    if edges.times is not None:
        columns["time"] = edges.times.tolist()
    rows = zip(*columns.values(), strict=True)
    return card | {"edges": [dict(zip(columns, row, strict=True)) for row in rows]}
