"""Where messages go that cannot be applied, each with its place and the cause."""

import os
import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

import orjson

from eigenstream.consumers.messages import Refused
from eigenstream.consumers.sources.base import Origin
from eigenstream.errors import EigenstreamError

if sys.platform != "win32":
    import fcntl

# So much of a message is kept. The rest can be found in the source.
MAX_KEPT_BYTES = 1 << 20
# A letter is written before its batch is committed, so a restart or a second consumer comes to it
# again. It is looked for among the latest ones: so many, and at a start so much of a file.
REMEMBERED = 100_000
FILE_TAIL_BYTES = 32 << 20

Letter = dict[str, Any]


class DeadLetters(Protocol):
    @property
    def place(self) -> str:
        """Where a person finds them."""

    def add(self, refused: Sequence[tuple[Origin, Refused]]) -> None:
        """Store those that are not there yet, durably."""


class KnownLetters:
    """The latest letters of one graph, by their places."""

    def __init__(self, graph: str) -> None:
        self._graph = graph
        self._places: dict[tuple[str, str], None] = {}

    def remember(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            if letter.get("graph") == self._graph:
                self._places[str(letter.get("source")), str(letter.get("offset"))] = None
        if len(self._places) > 2 * REMEMBERED:
            self._places = dict.fromkeys(list(self._places)[-REMEMBERED:])

    def new_among(self, refused: Sequence[tuple[Origin, Refused]]) -> list[Letter]:
        return [
            {
                "graph": self._graph,
                "source": origin.source,
                "offset": origin.offset,
                "code": cause.code,
                "detail": cause.detail,
                "message": origin.text[:MAX_KEPT_BYTES].decode(errors="backslashreplace"),
                "time": round(time.time(), 3),
            }
            for origin, cause in refused
            if (origin.source, str(origin.offset)) not in self._places
        ]


class DeadLetterFile:
    """A file of JSON lines, made when the first is written. Consumers may share it."""

    def __init__(self, path: Path, graph: str) -> None:
        self.place = str(path)
        self._path, self._known = path, KnownLetters(graph)
        self._read_to = 0

    def add(self, refused: Sequence[tuple[Origin, Refused]]) -> None:
        try:
            with self._path.open("a+b") as file:
                if sys.platform != "win32":
                    fcntl.flock(file, fcntl.LOCK_EX)
                size = file.seek(0, os.SEEK_END)
                # If it has shrunk, it was rotated.
                file.seek(
                    max(size - FILE_TAIL_BYTES, self._read_to if self._read_to <= size else 0)
                )
                tail = file.read()
                self._known.remember(_letters_in(tail))
                self._read_to = size
                if letters := self._known.new_among(refused):
                    torn = tail and not tail.endswith(b"\n")  # by a kill during a write
                    file.write(b"\n" if torn else b"")
                    file.writelines(orjson.dumps(letter) + b"\n" for letter in letters)
                    file.flush()
                if size < file.seek(0, os.SEEK_END) and self._path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise EigenstreamError(
                f"A bad message cannot be set aside in {self._path}: {error.strerror or error}. "
                "The graph stops before it. Give --dead-letters a file that can be written.",
                code="dead_letters_unwritable",
            ) from None


def _letters_in(lines: bytes) -> Iterable[Letter]:
    for line in lines.splitlines():
        with suppress(orjson.JSONDecodeError):
            if isinstance(letter := orjson.loads(line), dict):
                yield letter
