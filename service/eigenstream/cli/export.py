"""`eigenstream export`."""

import argparse
from pathlib import Path
from typing import Literal

from eigenstream.cli.arguments import add_graph, add_parameter, connect, count, given
from eigenstream.cli.output import print_result, working
from eigenstream.errors import InvalidInputError
from eigenstream.reads.embedding import EmbeddingQuery

_EMBEDDING_FLAGS = ("operator", "dims", "scale", "align", "at", "polish")


def add_export(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("file", help="The file to write, ending in .npz, .parquet or .csv.")
    add_parameter(parser, EmbeddingQuery, "side", default=None)
    embedding = parser.add_argument_group("the embedding, which is the default")
    for name in _EMBEDDING_FLAGS:
        add_parameter(embedding, EmbeddingQuery, name, default=None)
    clusters = parser.add_argument_group("the clusters")
    clusters.add_argument("--clusters", action="store_true", help="Save each node's cluster.")
    clusters.add_argument(
        "-n", "--n-clusters", type=count, metavar="N", help="The same, with this many clusters."
    )


def run_export(args: argparse.Namespace) -> None:
    query = given(args, _EMBEDDING_FLAGS)
    of_clusters = args.clusters or args.n_clusters is not None
    if of_clusters and query:
        raise InvalidInputError(f"--{next(iter(query))} is for the embedding. Leave it out.")
    if of_clusters:
        save(args, "clusters", n_clusters=args.n_clusters, side=args.side)
    else:
        save(args, "embedding", side=args.side, **query)


def save(
    args: argparse.Namespace, what: Literal["embedding", "clusters", "snapshot"], **query: object
) -> None:
    """Download to `args.file`, and say so."""
    with connect(args) as client, working("Saving"):
        client.export(args.graph, args.file, what, **query)
    size = Path(args.file).expanduser().stat().st_size
    line = f"Saved the {what} of {args.graph} to {args.file} ({size:,} bytes)."
    print_result(args, line, file=args.file, bytes=size)
