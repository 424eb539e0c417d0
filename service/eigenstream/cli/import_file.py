"""`eigenstream import`."""

import argparse
import io
import sys
from typing import IO, cast

from rich.progress import Progress

from eigenstream.cli import loading
from eigenstream.cli.arguments import connect
from eigenstream.cli.output import print_json, progress
from eigenstream.client.encoding import reading

add_arguments = loading.add_file_arguments


def run(args: argparse.Namespace) -> None:
    options = loading.file_options(args).model_dump(exclude_defaults=True)
    source = sys.stdin.buffer if args.file == loading.STANDARD_INPUT else args.file
    with reading(source) as file, connect(args) as client:
        graph = loading.graph_id(args)
        with loading.destination(client, graph, args), progress() as bars:
            result = client.import_file(graph, cast(IO[bytes], _Watched(file, bars)), **options)
        if args.json:
            print_json(graph, result)
        else:
            loading.print_reading(result.file, args)
            loading.print_graph(client, graph, result)


class _Watched:
    """A file whose reading moves a bar. Once it is read, the work is the server's."""

    def __init__(self, file: IO[bytes], bars: Progress) -> None:
        self.seek, self.tell, self.seekable = file.seek, file.tell, file.seekable
        self._file, self._bars = file, bars
        start = file.tell()
        self._sending = bars.add_task("Sending", total=file.seek(0, io.SEEK_END))
        self._solving = bars.add_task("Reading and solving", total=None, visible=False)
        file.seek(start)

    def read(self, size: int) -> bytes:
        data = self._file.read(size)
        self._bars.update(self._sending, completed=self._file.tell(), visible=bool(data))
        self._bars.update(self._solving, visible=not data)
        return data
