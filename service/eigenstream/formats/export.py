"""Embeddings and clusters as npz, Parquet and csv files, produced piece by piece."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

FileFormat = Literal["npz", "csv", "parquet"]

# Small enough that a piece holds the interpreter for milliseconds.
PIECE_BYTES = 1 << 20
# Arrow writes a Parquet row group without the interpreter, and readers like those large.
PIECES_PER_ROW_GROUP = 16

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")
# What spreadsheets take for the start of a formula, and the apostrophe that guards against it.
_FORMULA = re.compile(r"[\t\r\n']|[\s\x00-\x1f]*[-=+@－＝＋＠]")
_PLAIN = re.compile(r"[\w.:-][\w.:/-]*")  # A line that starts with // is taken for a comment.
# The arrays of ids in an npz, and the name of the array that may hold their lengths.
ID_LENGTHS = {"nodes": "node_lengths", "missing": "missing_lengths"}


class Layout(NamedTuple):
    """Which fields of a listing go into its files, besides `nodes`."""

    rows: str  # the array with a row for each node
    column: str  # what one such row is called
    whole: tuple[str, ...]  # what describes the listing as a whole, where it has that field


COMMON = ("version", "residual", "converged", "missing")
EMBEDDING = Layout("vectors", "vector", ("eigenvalues", *COMMON, "drift"))
CLUSTERS = Layout("labels", "label", ("sizes", *COMMON))


def export(listing: Mapping[str, Any], layout: Layout, file_format: FileFormat) -> Iterator[bytes]:
    """The pieces of a file. They are made as they are taken, so the listing must not change."""
    nodes, rows = listing["nodes"], listing[layout.rows]
    whole = {name: listing[name] for name in layout.whole if name in listing}
    if file_format == "npz":
        ids = {"nodes": nodes} | ({"missing": whole.pop("missing")} if "missing" in whole else {})
        return _npz(ids, {layout.rows: rows} | whole)
    if file_format == "parquet":
        return _parquet(nodes, layout.column, rows, whole)
    if rows.ndim == 1:
        return _csv(nodes, [layout.column], rows[:, None])
    return _csv(nodes, [f"x{column + 1}" for column in range(rows.shape[1])], rows)


def csv_cell(node: str) -> str:
    """A node id as a cell that no spreadsheet evaluates, whichever separator it expects."""
    return node if _PLAIN.fullmatch(node) and not _is_guarded(node) else quoted_cell(node)


def quoted_cell(text: str) -> str:
    """The same, always in quotes."""
    return '"' + "'" * _is_guarded(text) + text.replace('"', '""') + '"'


def unguarded(cells: list[str]) -> list[str]:
    """The texts that `csv_cell` took, if it could have written all these. Otherwise the cells."""
    texts = [cell.removeprefix("'") for cell in cells]
    is_ours = texts != cells and all(
        _is_guarded(text) == (text != cell) for text, cell in zip(texts, cells, strict=True)
    )
    return texts if is_ours else cells


def _is_guarded(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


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


class Pipe(io.RawIOBase):
    """A file that keeps what is written until it is taken."""

    def __init__(self) -> None:
        self._written: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        self._written.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        data, self._written = b"".join(self._written), []
        return data


def _parquet(
    nodes: Sequence[str], column: str, values: NDArray[Any], whole: dict[str, Any]
) -> Iterator[bytes]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    kind = pa.from_numpy_dtype(values.dtype)
    width = values.shape[1] if values.ndim == 2 else None
    schema = pa.schema(
        [("node", pa.string()), (column, kind if width is None else pa.list_(kind, width))],
        {name: orjson.dumps(value, lambda array: array.tolist()) for name, value in whole.items()},
    )
    pipe: Any = Pipe()
    # Ids are distinct and vectors are noise to a compressor, so neither gains from a dictionary.
    with pq.ParquetWriter(pipe, schema, use_dictionary=False, compression="none") as writer:
        for rows in _pieces(len(nodes), (64 + values[:1].nbytes) // PIECES_PER_ROW_GROUP):
            flat = pa.array(values[rows].ravel())
            cells = flat if width is None else pa.FixedSizeListArray.from_arrays(flat, width)
            writer.write_table(pa.table([pa.array(nodes[rows], pa.string()), cells], schema=schema))
            yield pipe.take()
    yield pipe.take()


def _npz(ids: dict[str, Sequence[str]], arrays: dict[str, Any]) -> Iterator[bytes]:
    pipe = Pipe()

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
        for name, nodes in ids.items():
            text = np.dtype(f"<U{max(map(len, nodes), default=0) or 1}")
            names = (np.array(nodes[rows], text) for rows in _pieces(len(nodes), text.itemsize))
            yield from member(name, text, (len(nodes),), names)
            # NumPy takes the NULs at an id's end for padding. Its length tells them apart.
            if any(node.endswith("\0") for node in nodes):
                arrays = arrays | {ID_LENGTHS[name]: np.array(list(map(len, nodes)), np.int64)}
        archive.compression = zipfile.ZIP_STORED
        for name, value in arrays.items():
            array = np.asarray(value)
            table = np.atleast_1d(array)
            parts = (table[rows] for rows in _pieces(len(table), table[:1].nbytes))
            yield from member(name, array.dtype, array.shape, parts)
    yield pipe.take()
