"""`eigenstream predict`."""

import argparse

from eigenstream.cli.arguments import add_graph, add_parameter, connect, given
from eigenstream.cli.export import save
from eigenstream.cli.output import print_json, print_table, warn_of_missing, working
from eigenstream.errors import InvalidInputError
from eigenstream.reads.predictions import PredictionsQuery

_FLAGS = ("where", "missing", "value", "top")


def add_predict(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("attribute", help=PredictionsQuery.model_fields["attribute"].description)
    for name in ("node", "where", "missing", "value"):
        add_parameter(parser, PredictionsQuery, name)
    add_parameter(parser, PredictionsQuery, "top", "-n")
    parser.add_argument(
        "-o", "--output", dest="file", help="Save each node's value, as .npz, .parquet or .csv."
    )


def run_predict(args: argparse.Namespace) -> None:
    if args.file is not None:
        if args.value is not None:
            raise InvalidInputError("-o saves each node's value. Leave out --value, or use --json.")
        save(args, "predictions", **given(args, ("attribute", "node", *_FLAGS)))
        return
    with connect(args) as client, working("Predicting"):
        found = client.predictions(
            args.graph, args.attribute, nodes=args.node, **given(args, _FLAGS)
        )
    warn_of_missing(found.missing)
    if args.json:
        print_json(args.graph, found)
        return
    heading = "probability" if found.scores is None else "score"
    figures = found.probabilities if found.scores is None else found.scores
    rows = (
        (node, "", "") if value is None else (node, str(value), f"{figure:#.3g}")
        for node, value, figure in zip(found.nodes, found.values, figures, strict=True)
    )
    print_table(("node", "value", heading), rows, text=["node", "value"])
    if found.validation_accuracy is not None:
        print(f"Right on {found.validation_accuracy:.1%} of the known nodes that were held out.")
