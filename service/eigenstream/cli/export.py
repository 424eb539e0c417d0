"""`eigenstream export`."""

import argparse
from pathlib import Path
from typing import Any

from eigenstream.cli.arguments import add_graph, add_parameter, connect, count, given
from eigenstream.cli.output import print_result, printable, progress
from eigenstream.client.exports import Export
from eigenstream.errors import InvalidInputError
from eigenstream.reads.edges import EdgesQuery
from eigenstream.reads.embedding import EmbeddingQuery

_EMBEDDING_FLAGS = ("operator", "dims", "scale", "align", "at", "polish")
_EDGE_FLAGS = ("direction", "within")
# What can be saved, and the flags that it takes beside --node and --missing.
_FLAGS: dict[Export, tuple[str, ...]] = {
    "embedding": (*_EMBEDDING_FLAGS, "side", "where"),
    "clusters": ("n_clusters", "side", "where"),
    "nodes": ("where",),
    "edges": _EDGE_FLAGS,
}


def add_export(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument(
        "file", help="The file to write: .parquet or .csv, or .npz for the embedding or clusters."
    )
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--what", choices=list(_FLAGS), help="What to save. Default: embedding.")
    what.add_argument(
        "--clusters", dest="what", action="store_const", const="clusters", help="--what clusters."
    )
    add_parameter(
        parser, EmbeddingQuery, "node", help="Only this node, or its edges; repeat for more."
    )
    for name in ("where", "missing", "side"):
        add_parameter(parser, EmbeddingQuery, name, default=None)
    embedding = parser.add_argument_group("the embedding")
    for name in _EMBEDDING_FLAGS:
        add_parameter(embedding, EmbeddingQuery, name, default=None)
    clusters = parser.add_argument_group("the clusters")
    clusters.add_argument(
        "-n", "--n-clusters", type=count, metavar="N", help="Save this many clusters."
    )
    edges = parser.add_argument_group("the edges of --node")
    for name in _EDGE_FLAGS:
        add_parameter(edges, EdgesQuery, name, default=None)


def run_export(args: argparse.Namespace) -> None:
    what: Export = args.what or ("embedding" if args.n_clusters is None else "clusters")
    for other, flags in _FLAGS.items():
        for name in given(args, flags):
            if name not in _FLAGS[what]:
                flag = name.replace("_", "-")
                raise InvalidInputError(
                    f"--{flag} is for the {other}, not the {what}. Leave it out."
                )
    save(args, what, **given(args, ("node", "missing", *_FLAGS[what])))


def save(args: argparse.Namespace, what: Export, **query: Any) -> None:
    """Download to `args.file`, and say so."""
    with connect(args) as client, progress() as bars:
        task = bars.add_task("Saving", total=None)

        def show(size: int, share: float | None) -> None:
            total = None if share is None else 1
            bars.update(
                task, description=f"Saving {size / 1e6:,.1f} MB", total=total, completed=share
            )

        client.export(args.graph, args.file, what, progress=show, **query)
    size = Path(args.file).expanduser().stat().st_size
    line = f"Saved the {what.replace('-', ' ')} of {args.graph} to {args.file} ({size:,} bytes)."
    print_result(args, printable(line), file=args.file, bytes=size)
