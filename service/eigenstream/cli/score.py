"""`eigenstream score`."""

import argparse
import math

from eigenstream.cli.arguments import add_graph, connect
from eigenstream.cli.output import moment, print_json, print_table, warn, working
from eigenstream.reads.scores import PairScore, Scores


def add_score(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("source", help="The pair's first node.")
    parser.add_argument("target", help="Its second.")


def run_score(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Scoring"):
        found = client.scores(args.graph, source=args.source, target=args.target)
    if args.json:
        print_json(args.graph, found)
        return
    names = zip(PairScore.model_fields, Scores.__annotations__, strict=True)
    figures = {name: getattr(found, field)[0] for name, field in names}
    rows = [
        (name, moment(value) if name == "time" else f"{value:.7g}")
        for name, value in figures.items()
        if name not in ("source", "target", "known") and not math.isnan(value)
    ]
    print_table(("figure", "value"), rows, text=["figure"])
    if not figures["known"]:
        warn("One of the two nodes, or both, is not in the graph.")
