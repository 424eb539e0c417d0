"""`python -m benchmarks <command>`. Exits with 1 if a target was missed."""

import argparse
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import ModuleType

from benchmarks import (
    accuracy,
    directed,
    groups,
    kernels,
    paper,
    quality,
    recommend,
    speed,
    windows,
)
from benchmarks.options import Options
from benchmarks.report import Report
from benchmarks.trackers import COSTLY
from benchmarks.workloads import catalog

# A smaller generated graph has no room for its edges and their updates.
LEAST_NODES = 1000

COMMANDS: dict[str, ModuleType] = {
    "paper": paper,
    "accuracy": accuracy,
    "quality": quality,
    "recommend": recommend,
    "speed": speed,
    "windows": windows,
    "directed": directed,
    "groups": groups,
    "kernels": kernels,
}
# What `--samples` counts, and what `--nodes` sizes, in the commands that differ or take it.
SAMPLES = {
    "quality": "seeds are tried, or steps of PageRank checked",
    "recommend": "users recall is measured on",
    "groups": "groups of each kind are planted in a graph",
}
SAMPLED_STEPS = "steps of a schedule are compared with eigsh"
SIZED_PARTS = {
    "speed": "scale, stalls, crowds, labels, scores and pins",
    "recommend": "reads and shop",
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    given = parser.parse_args(arguments)
    if given.samples is not None and given.samples < 1:
        parser.error("--samples must be at least 1")
    if any(nodes < LEAST_NODES for nodes in given.nodes):
        parser.error(f"--nodes must be at least {LEAST_NODES}")
    options = Options(
        given.results,
        given.data,
        given.quick,
        tuple(given.graphs),
        given.samples,
        tuple(given.without),
        tuple(given.nodes),
    )

    # Runs of different parts or graphs do not overwrite each other.
    name = "-".join([given.command, *["quick"] * given.quick, *given.parts, *given.graphs])
    name += "".join(f"-{nodes}" for nodes in given.nodes)
    typed = sys.argv[1:] if arguments is None else arguments
    report = Report(options.results, name, " ".join([parser.prog, *typed]))
    parts: Mapping[str, Callable[[Options, Report], None]] = COMMANDS[given.command].PARTS
    try:
        for part in given.parts or parts:
            parts[part](options, report)
    except catalog.MissingDataError as error:
        parser.error(str(error))
    print(f"Written to {options.results / name}.md", file=sys.stderr)
    return 0 if report.all_met else 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.set_defaults(without=[], nodes=[])
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        add = commands.add_parser(
            name, help=module.__doc__, description=module.__doc__
        ).add_argument
        add("--data", type=Path, metavar="FOLDER", help="the folder of published graph files")
        add("--quick", action="store_true", help="small generated graphs; needs no data")
        add("--parts", nargs="+", default=[], choices=list(module.PARTS), help="default: all")
        add(
            "--graphs",
            nargs="+",
            default=[],
            choices=[*catalog.SOURCES, *catalog.GENERATED],
            metavar="NAME",
            help="for the parts that follow schedules, which ones: %(choices)s",
        )
        if module is paper:
            add("--without", nargs="+", default=[], choices=COSTLY, help="trackers to leave out")
        if name in SIZED_PARTS:
            add("--nodes", nargs="+", default=[], type=int, help=f"sizes for {SIZED_PARTS[name]}")
        add("--samples", type=int, help=f"how many {SAMPLES.get(name, SAMPLED_STEPS)}")
        add(
            "--results",
            type=Path,
            default=Path(__file__).parent / "results",
            metavar="FOLDER",
            help="where tables, plots and cached eigenpairs go (default: benchmarks/results)",
        )
    return parser


if __name__ == "__main__":
    sys.exit(main())
