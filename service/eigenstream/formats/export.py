"""Embeddings and clusters as npz and csv files, produced piece by piece."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

FileFormat = Literal["npz", "csv"]

# Small enough that a piece holds the interpreter for milliseconds.
PIECE_BYTES = 1 << 20

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
# What spreadsheets take for the start of a formula, and the apostrophe that guards against it.
_FORMULA = re.compile(r"[\t\r\n']|[\s\x00-\x1f]*[-=+@－＝＋＠]")
_PLAIN = re.compile(r"[\w.:/-]+")


class Layout(NamedTuple):
    """Which fields of a listing go into its files, besides `nodes`."""

    name: str
    rows: str  # the array with a row for each node
    column: str  # what one such row is called
    whole: tuple[str, ...]  # what describes the listing as a whole


_ACCURACY = ("version", "residual", "converged")
EMBEDDING = Layout("embedding", "vectors", "vector", ("eigenvalues", *_ACCURACY))
CLUSTERS = Layout("clusters", "labels", "label", ("sizes", *_ACCURACY))


def export(listing: Mapping[str, Any], layout: Layout, file_format: FileFormat) -> Iterator[bytes]:
    """The pieces of a file. They are made as they are taken, so the listing must not change."""
    nodes, rows = listing["nodes"], listing[layout.rows]
    if file_format == "npz":
        return _npz(nodes, {name: listing[name] for name in (layout.rows, *layout.whole)})
    if rows.ndim == 1:
        return _csv(nodes, [layout.column], rows[:, None])
    return _csv(nodes, [f"x{column + 1}" for column in range(rows.shape[1])], rows)


def csv_cell(node: str) -> str:
    """A node id as a cell that no spreadsheet evaluates, whichever separator it expects."""
    if _FORMULA.match(node) and not _NUMBER.fullmatch(node):
        node = "'" + node
    return node if _PLAIN.fullmatch(node) else '"' + node.replace('"', '""') + '"'


def _csv(nodes: Sequence[str], header: list[str], values: NDArray[Any]) -> Iterator[bytes]:
    yield ",".join(["node", *header]).encode() + b"\n"
    for rows in _pieces(len(nodes), 64 + 24 * len(header)):
        numbers = orjson.dumps(
            np.ascontiguousarray(values[rows]), option=orjson.OPT_SERIALIZE_NUMPY
        )
        yield b"".join(
            b"%s,%s\n" % (csv_cell(node).encode(), row)
            for node, row in zip(nodes[rows], numbers[2:-2].split(b"],["), strict=True)
        )


def _pieces(count: int, row_bytes: int) -> Iterator[slice]:
    step = max(1, PIECE_BYTES // max(1, row_bytes))
    return (slice(start, start + step) for start in range(0, count, step))


class _Pipe:
    """A file that keeps what is written until it is taken."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def write(self, data: bytes, /) -> int:
        self._written.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        data, self._written = b"".join(self._written), []
        return data

    def flush(self) -> None:
        """Nothing is buffered."""

    def close(self) -> None:
        """Nothing is held."""


def _npz(nodes: Sequence[str], arrays: dict[str, Any]) -> Iterator[bytes]:
    pipe = _Pipe()

    def member(
        name: str, dtype: np.dtype[Any], shape: tuple[int, ...], pieces: Iterable[NDArray[Any]]
    ) -> Iterator[bytes]:
        with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
            header = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            for piece in pieces:
                file.write(piece.tobytes())
                yield pipe.take()

    with zipfile.ZipFile(pipe, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        # Without pickle every id is padded to the longest, so the padding is never held whole
        # and is deflated away. The numbers would not shrink.
        text = np.dtype(f"<U{max(map(len, nodes), default=1)}")
        names = (np.array(nodes[rows], text) for rows in _pieces(len(nodes), text.itemsize))
        yield from member("nodes", text, (len(nodes),), names)
        archive.compression = zipfile.ZIP_STORED
        for name, value in arrays.items():
            array = np.asarray(value)
            table = np.atleast_1d(array)
            parts = (table[rows] for rows in _pieces(len(table), table[:1].nbytes))
            yield from member(name, array.dtype, array.shape, parts)
    yield pipe.take()
