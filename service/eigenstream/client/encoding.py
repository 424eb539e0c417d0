"""Python values into requests, and replies into results."""

import contextlib
import dataclasses
import io
import json
import os
import re
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeVar

import numpy as np

from eigenstream.errors import InvalidInputError
from eigenstream.formats.export import ID_LENGTHS
from eigenstream.graph.parse import parse_batch
from eigenstream.reads.base import Query

File: TypeAlias = str | os.PathLike[str] | bytes | IO[bytes]
Result = TypeVar("Result")
AnyQuery = TypeVar("AnyQuery", bound=Query)

# Ids in an npz are padded to the longest, so they are unpacked this many bytes at a time.
NAMES_CHUNK_BYTES = 1 << 22

_GRAPH_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,127}")


def graph_path(graph: str, route: str = "") -> str:
    """A graph's route. The id is checked here, since `a/b` or `..` would lead elsewhere."""
    if not isinstance(graph, str) or not _GRAPH_ID.fullmatch(graph):
        raise InvalidInputError(
            f"{graph!r:.140} is not a graph id. Use 1 to 128 of A-Z a-z 0-9 _ . - "
            "and start with a letter or a digit.",
            code="invalid_graph_id",
        )
    return f"/graphs/{graph}/{route}".rstrip("/")


def checked(kind: type[AnyQuery], **arguments: Any) -> AnyQuery:
    """A read's query. A bad argument gets the error that the server would give."""
    try:
        return kind.of(**arguments)
    except InvalidInputError as error:
        raise InvalidInputError(error.detail, code="invalid_query") from None


def write_headers(
    content_type: str, if_version: int | None = None, idempotency_key: str | None = None
) -> dict[str, str]:
    """The headers of a write."""
    headers = {"Content-Type": f"application/{content_type}"}
    if if_version is not None:
        headers["If-Match"] = f'"{if_version}"'
    if idempotency_key is not None:
        headers["Idempotency-Key"] = idempotency_key
    return headers


def encode_batch(body: dict[str, Any]) -> bytes:
    """A batch as JSON."""
    try:
        return encode(body)
    except InvalidInputError:
        # The parser names the place of whatever JSON cannot hold.
        parse_batch(body)
        raise


def encode(body: dict[str, Any]) -> bytes:
    """JSON, with integers of any size and with NumPy's scalars."""
    try:
        return json.dumps(body, separators=(",", ":"), allow_nan=False, default=_plain).encode()
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"The request cannot be written as JSON: {error}.") from None


def _plain(value: object) -> object:
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    if isinstance(value, np.floating):
        return float(value)
    raise TypeError(f"it holds a {type(value).__name__}")


def fill(kind: type[Result], reply: Mapping[str, Any]) -> Result:
    """A result from a reply's fields. Those that a newer server adds are passed over.

    Those that an older one lacks take their defaults.
    """
    fields = dataclasses.fields(kind)  # type: ignore[arg-type]
    return kind(**{field.name: reply[field.name] for field in fields if field.name in reply})


def read_npz(file: IO[bytes]) -> dict[str, Any]:
    """The arrays of an exported npz, with those of ids as lists."""
    arrays: dict[str, Any] = {}
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                name = name.removesuffix(".npy")
                read = _read_names if name in ID_LENGTHS else np.lib.format.read_array
                arrays[name] = read(member)
    for name, lengths in ID_LENGTHS.items():
        if lengths in arrays:
            stripped = zip(arrays[name], arrays.pop(lengths).tolist(), strict=True)
            arrays[name] = [node.ljust(length, "\0") for node, length in stripped]
    return arrays


def _read_names(member: IO[bytes]) -> list[str]:
    np.lib.format.read_magic(member)
    _, _, dtype = np.lib.format.read_array_header_1_0(member)
    names: list[str] = []
    while chunk := member.read(max(1, NAMES_CHUNK_BYTES // dtype.itemsize) * dtype.itemsize):
        names += np.frombuffer(chunk, dtype).tolist()
    return names


@contextlib.contextmanager
def reading(file: File) -> Iterator[IO[bytes]]:
    """A path, bytes or an open file, as a file that can be read again for a retry."""
    with contextlib.ExitStack() as stack:
        if isinstance(file, str | os.PathLike):
            file = stack.enter_context(Path(file).expanduser().open("rb"))
        if isinstance(file, io.TextIOBase):
            raise InvalidInputError(
                'The file is open as text. Open it with "rb", or give its path.'
            )
        if isinstance(file, bytes):
            yield io.BytesIO(file)
        else:
            yield file if file.seekable() else io.BytesIO(file.read())


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{uuid.uuid4().hex[:12]}.partial")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
