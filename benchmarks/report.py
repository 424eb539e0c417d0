"""Results, as Markdown, JSON and plots, written as soon as each is known."""

import json
import platform
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import psutil
from matplotlib.figure import Figure
from rich.console import Console
from rich.progress import track

from eigenstream.spectral.linalg.parallel import THREADS

T = TypeVar("T")

# A bool is a verdict: whether a target was met. None is a figure that does not apply.
Row: TypeAlias = dict[str, Any]

_terminal = Console(stderr=True)


class Percent(float):
    """A share from 0 to 1, shown as a percentage."""


@dataclass(frozen=True, slots=True)
class Table:
    """Rows with the same keys, and how they were measured."""

    title: str
    method: str
    rows: list[Row]

    def markdown(self) -> str:
        columns = list(self.rows[0])
        lines = [columns, ["---"] * len(columns)]
        lines += [[_cell(row[column]) for column in columns] for row in self.rows]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"## {self.title}\n\n{self.method}\n\n{grid}\n"


class Report:
    """The files of one run: `<name>.md`, `<name>.json` and `<name>-<plot>.png`."""

    def __init__(self, folder: Path, name: str, command: str) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._name = folder, name
        self._about = {"command": command, "machine": describe_machine()}
        self.tables: list[Table] = []

    @property
    def all_met(self) -> bool:
        rows = (row for table in self.tables for row in table.rows)
        return not any(cell is False for row in rows for cell in row.values())

    def add(self, title: str, method: str, rows: list[Row]) -> None:
        if not rows:
            return
        self.tables.append(Table(title, method, rows))
        print(self.tables[-1].markdown(), flush=True)
        heading = f"# `{self._about['command']}`\n\n{self._about['machine']}\n"
        text = "\n".join([heading, *(table.markdown() for table in self.tables)])
        content = self._about | {"tables": [asdict(table) for table in self.tables]}
        (self._folder / f"{self._name}.md").write_text(text, encoding="utf-8")
        (self._folder / f"{self._name}.json").write_text(json.dumps(content, indent=1))

    def plot(self, name: str, figure: Figure) -> None:
        figure.savefig(self._folder / f"{self._name}-{name}.png", dpi=110)


def progress(items: Iterable[T], description: str) -> Iterator[T]:
    """Show a bar on a terminal, and one line in a log."""
    if _terminal.is_terminal:
        # Redrawing takes processor time from what is being measured.
        yield from track(
            items, description, console=_terminal, transient=True, refresh_per_second=2
        )
    else:
        announce(description)
        yield from items


def announce(work: str) -> None:
    _terminal.print(f"{work} …", markup=False, highlight=False)


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    if (listing := Path("/proc/cpuinfo")).exists():
        models = (line for line in listing.read_text().splitlines() if "model name" in line)
        processor = next(models, processor).rpartition(": ")[2]
    memory = psutil.virtual_memory().total / 2**30
    packages = ", ".join(f"{name} {version(name)}" for name in ("eigenstream", "numpy", "scipy"))
    return (
        f"{processor}, cores: {THREADS}, {memory:.0f} GiB, {platform.system()}. "
        f"Python {platform.python_version()}, {packages}."
    )


def _cell(value: object) -> str:
    match value:
        case None:
            return "–"
        case bool():
            return "met" if value else "MISSED"
        case Percent():
            return f"{value:.2%}"
        case int() | float() if abs(value) >= 100:
            return f"{value:,.0f}"
        case float():
            return f"{value:.3g}"
        case _:
            return str(value)
