"""Tables and JSON on standard output; progress and warnings on standard error."""

import argparse
import contextlib
import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from numpy.typing import NDArray
from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    SpinnerColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)
from rich.table import Table
from rich.text import Text

from eigenstream.cli.spelling import printable as printable
from eigenstream.results import GraphInfo, Update

# In a pipe nothing is wrapped, so that a row stays a line.
PIPE_WIDTH = 10_000
SHOWN_NODES = 8


def print_json(graph: str, result: Any = None, **more: Any) -> None:
    """One line of JSON about a graph: a result's fields, and more."""
    names = [field.name for field in dataclasses.fields(result) if field.repr] if result else []
    fields = {"graph": graph, **{name: getattr(result, name) for name in names}, **more}
    print(json.dumps(fields, default=_listed), flush=True)


def print_result(args: argparse.Namespace, line: str, result: Any = None, **more: Any) -> None:
    """The line, or with --json the result."""
    if args.json:
        print_json(args.graph, result, **more)
    else:
        print(line, flush=True)


def _listed(array: NDArray[Any]) -> list[Any]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in array.tolist()]


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, text: Sequence[str]
) -> None:
    """Numbers to the right, and the columns named in `text` to the left."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in header:
        table.add_column(name, justify="left" if name in text else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def moment(seconds: float) -> str:
    """A time on a graph's clock."""
    with contextlib.suppress(OverflowError):
        since_1970 = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
        return since_1970.isoformat(timespec="seconds")
    return f"{seconds:.15g} Unix seconds"


def warn(message: str) -> None:
    """Tell of something worth checking."""
    print(f"warning: {printable(message)}", file=sys.stderr)


def warn_of_missing(ids: Sequence[str]) -> None:
    """Tell which ids `--missing skip` has left out."""
    if ids:
        warn(f"Left out {counted(len(ids), 'unknown id')}: {some_of(ids)}.")


def warn_if_none_pass(args: argparse.Namespace, nodes: Sequence[str]) -> None:
    """A number in quotes is an easy slip, and matches no number."""
    if args.where and not nodes:
        warn('No node of this list passes --where. Types count there: 3 is not "3".')


def some_of(nodes: Sequence[str]) -> str:
    """The first few, and a count of the rest."""
    rest = len(nodes) - SHOWN_NODES
    return ", ".join(nodes[:SHOWN_NODES]) + (f" and {rest:,} more" if rest > 0 else "")


def counted(number: int, noun: str) -> str:
    """`1 node`, `1,200 nodes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def summary(graph: str, state: GraphInfo | Update) -> str:
    """A graph's size, version and residual."""
    size = f"{counted(state.node_count, 'node')}, {counted(state.edge_count, 'edge')}"
    return f"{graph}: {size}, version {state.version}, residual {state.residual:.2g}"


def progress() -> Progress:
    """Bars that show only on a terminal, and leave nothing behind."""
    console = Console(stderr=True)
    return Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        redirect_stdout=sys.stdout.isatty(),
    )


@contextlib.contextmanager
def working(description: str) -> Iterator[None]:
    """A sign of life during work of unknown length."""
    with progress() as bars:
        bars.add_task(description, total=None)
        yield
