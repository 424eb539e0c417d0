"""`eigenstream import`."""

import argparse
import contextlib
import io
from pathlib import Path
from typing import IO, cast

from rich.progress import Progress, TaskID

from eigenstream.cli import loading
from eigenstream.cli.arguments import connect, input_file
from eigenstream.cli.output import counted, print_json, print_table, progress, warn, working
from eigenstream.cli.watching import watching
from eigenstream.client.encoding import reading
from eigenstream.client.folders import is_folder
from eigenstream.formats.parts import parts_in


def add_import(parser: argparse.ArgumentParser) -> None:
    loading.add_file_arguments(parser)
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="Show how the file would be read, and its first edges. This needs no server.",
    )


def run_import(args: argparse.Namespace) -> None:
    options = loading.file_options(args).model_dump(exclude_defaults=True)
    if args.dry_run:
        _dry_run(args)
        return
    source = input_file(args)
    opened = contextlib.nullcontext() if is_folder(source) else reading(source)
    with opened as file, connect(args) as client:
        graph = loading.graph_id(args)
        with loading.destination(client, graph, args), progress() as bars:
            solving = bars.add_task("Reading and solving", total=None, visible=file is None)
            source = source if file is None else cast(IO[bytes], _Watched(file, bars, solving))
            with watching(client, graph, bars, solving):
                result = client.import_file(graph, source, **options)
        if args.json:
            print_json(graph, result)
        else:
            loading.print_reading(result.file, args)
            loading.print_graph(client, graph, result)


def _dry_run(args: argparse.Namespace) -> None:
    from eigenstream.formats.reader import preview

    source = input_file(args)
    if is_folder(source) and (parts := parts_in(Path(str(source)).expanduser())):
        name, source = max(parts.items(), key=lambda part: part[1].stat().st_size)
        warn(f"This shows the largest of {counted(len(parts), 'part')}, {name}.")
    with reading(source) as file, working("Reading"):
        options = loading.file_options(args)
        found = preview(file.read(), options, directed=bool(options.directed))
    if args.json:
        print(found.model_dump_json())
        return
    loading.print_reading(found.file.model_dump(), args)
    print(f"Graph    {counted(found.file.nodes, 'node')}, {counted(found.file.edges, 'edge')}\n")
    rows = ((edge.source, edge.target, f"{edge.weight:.15g}") for edge in found.edges)
    if options.table == "edges":
        print_table(("source", "target", "weight"), rows, text=("source", "target"))
        print()
    print("Nothing was imported.")


class _Watched:
    """A file whose reading moves a bar. Once it is read, the work is the server's."""

    def __init__(self, file: IO[bytes], bars: Progress, solving: TaskID) -> None:
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable
        self._file, self._bars, self._solving = file, bars, solving
        start = file.tell()
        self._sending = bars.add_task("Sending", total=file.seek(0, io.SEEK_END))
        file.seek(start)

    def read(self, size: int) -> bytes:
        data = self._file.read(size)
        self._bars.update(self._sending, completed=self._file.tell(), visible=bool(data))
        self._bars.update(self._solving, visible=not data)
        return data
