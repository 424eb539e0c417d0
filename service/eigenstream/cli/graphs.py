"""`eigenstream list`, `describe`, `delete`, `erase`, `backup` and `restore`: whole graphs."""

import argparse
import json
import re
from collections import Counter

from eigenstream.cli.arguments import add_connection, add_graph, connect, input_file
from eigenstream.cli.export import save
from eigenstream.cli.output import (
    counted,
    moment,
    print_json,
    print_result,
    print_table,
    printable,
    summary,
    working,
)
from eigenstream.client.encoding import File, reading
from eigenstream.errors import ConflictError, InvalidInputError
from eigenstream.reads.erasure import MAX_ERASED


def add_list(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run_list(args: argparse.Namespace) -> None:
    with connect(args) as client:
        graphs = client.graphs()
    if args.json:
        for info in graphs:
            print_json(info.graph, info)
    elif not graphs:
        print("There are no graphs. Load one with `eigenstream import FILE`.")
    else:
        rows = (
            (g.graph, f"{g.node_count:,}", f"{g.edge_count:,}", str(g.version), f"{g.residual:.2g}")
            for g in graphs
        )
        print_table(("graph", "nodes", "edges", "version", "residual"), rows, text=["graph"])


def add_describe(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)


def run_describe(args: argparse.Namespace) -> None:
    with connect(args) as client:
        info = client.info(args.graph)
    if args.json:
        print_json(args.graph, info)
        return
    print(summary(args.graph, info) + ("" if info.converged else ", short of the tolerance"))
    if info.time is not None:
        print(f"Its clock stands at {moment(info.time)}.")
    width = max(map(len, info.settings))
    for name, value in info.settings.items():
        print(f"  {name:<{width}}  {json.dumps(value)}")
    for source, offset in info.offsets.items():
        print(printable(f"  {source} has been read to {offset}"))
    if info.updated is not None:
        print(f"It was last written at {moment(info.updated)}.")
    if info.memory_bytes is not None:
        print(f"It takes {info.memory_bytes / 1e6:,.1f} MB of memory.")


def add_delete(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument(
        "--if-version", type=int, metavar="N", help="Delete it only if it is at this version."
    )


def run_delete(args: argparse.Namespace) -> None:
    with connect(args) as client:
        client.delete(args.graph, if_version=args.if_version)
    print_result(args, f"Deleted {args.graph}.", deleted=True)


def add_erase(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("nodes", nargs="*", metavar="NODE", help="The ids to erase.")
    parser.add_argument(
        "--file", help="A UTF-8 file with an id on each line; - for standard input."
    )


def run_erase(args: argparse.Namespace) -> None:
    nodes = [*args.nodes, *(_ids_in(input_file(args)) if args.file else ())]
    if not 0 < len(nodes) <= MAX_ERASED:
        raise InvalidInputError(f"Give 1 to {MAX_ERASED:,} ids, after the graph or in --file.")
    with connect(args) as client, working("Erasing"):
        erased = client.erase(args.graph, nodes)
    places = Counter(place for found in erased.found for place in found)
    unfound = erased.found.count([])
    lines = [f"Erased {counted(len(nodes), 'id')} from {args.graph}, now version {erased.version}."]
    lines += [f"  {count:,} in {place}" for place, count in places.items()]
    lines += [f"  {unfound:,} not found"] if unfound else []
    lines.append(erased.left_to_operator or "Redis has rewritten its file.")
    print_result(args, "\n".join(lines), erased)


def _ids_in(file: File) -> list[str]:
    with reading(file) as opened:
        try:
            text = opened.read().decode("utf-8-sig")
        except UnicodeDecodeError as error:
            raise InvalidInputError(f"--file is not UTF-8, at byte {error.start}.") from None
    # Not by `splitlines`, which also breaks at characters that an id may hold.
    return [line for line in re.split("\r?\n", text) if line]


def add_backup(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("file", help="The snapshot to write, such as friends.eigenstream.")


def run_backup(args: argparse.Namespace) -> None:
    save(args, "snapshot")


def add_restore(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The id to restore it under, which may be a new one.")
    parser.add_argument("file", help="A snapshot from `eigenstream backup`; - for standard input.")
    parser.add_argument("--replace", action="store_true", help="Replace the graph if it exists.")
    add_connection(parser)


def run_restore(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Restoring"):
        if not args.replace and any(info.graph == args.graph for info in client.graphs()):
            raise ConflictError(
                f"The graph {args.graph} exists. Add --replace, or restore under another id.",
                code="graph_exists",
            )
        info = client.restore(args.graph, input_file(args))
    print_result(args, f"Restored {summary(args.graph, info)}", info)
