"""Where messages go that cannot be applied, each with its place and the cause."""

import json
import os
import re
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
Identity = tuple[str, str, int]
_NOT_PLAIN = re.compile(r"[^ -~]")


class DeadLetters(Protocol):
    @property
    def place(self) -> str:
        """Where a person finds them."""

    def add(self, refused: Sequence[tuple[Origin, Refused]]) -> None:
        """Store those that are not there yet, durably."""


class KnownLetters:
    """The latest letters of one graph."""

    def __init__(self, graph: str) -> None:
        self._graph = graph
        self._known: dict[Identity, None] = {}

    def remember(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            if letter.get("graph") == self._graph:
                self._known[_identity(letter)] = None
        if len(self._known) > 2 * REMEMBERED:
            self._known = dict.fromkeys(list(self._known)[-REMEMBERED:])

    def new_among(self, refused: Sequence[tuple[Origin, Refused]]) -> list[Letter]:
        letters = (
            {
                "graph": self._graph,
                "source": origin.source,
                "offset": origin.offset,
                "code": cause.code,
                "detail": cause.detail,
                **({} if origin.key is None else {"key": _kept(origin.key)}),
                "message": _kept(origin.text),
                "time": round(time.time(), 3),
            }
            for origin, cause in refused
        )
        return [letter for letter in letters if _identity(letter) not in self._known]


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
                    file.writelines(map(_line, letters))
                    file.flush()
                if size < file.seek(0, os.SEEK_END) and self._path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise EigenstreamError(
                f"A bad message cannot be set aside in {self._path}: {error.strerror or error}. "
                "The graph stops before it. Give --dead-letters a file that can be written.",
                code="dead_letters_unwritable",
            ) from None


def escaped(text: str) -> str:
    """With JSON's escapes for all that could drive a terminal, or turn a line round."""
    if text.isprintable():
        return text
    return _NOT_PLAIN.sub(lambda c: c[0] if c[0].isprintable() else json.dumps(c[0])[1:-1], text)


def _kept(text: bytes) -> str:
    return text[:MAX_KEPT_BYTES].decode(errors="backslashreplace")


def _identity(letter: Letter) -> Identity:
    """After a truncation, another message has the same place."""
    message = escaped(str(letter.get("message")))
    return str(letter.get("source")), str(letter.get("offset")), hash(message)


def _line(letter: Letter) -> bytes:
    return escaped(orjson.dumps(letter).decode()).encode() + b"\n"


def _letters_in(lines: bytes) -> Iterable[Letter]:
    for line in lines.splitlines():
        with suppress(orjson.JSONDecodeError):
            if isinstance(letter := orjson.loads(line), dict):
                yield letter
