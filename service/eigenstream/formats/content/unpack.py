"""Taking the graph file out of its compression and its archive, within the limit on its size."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO

from eigenstream.errors import EigenstreamError
from eigenstream.formats.decoders.limits import BETWEEN_PARTS
from eigenstream.formats.edges import Request
from eigenstream.formats.faults import ambiguous, bad_option, broken, shown

# As in a gzipped file inside a .tar.bz2.
MAX_LAYERS = 3
# Listing an archive's files costs memory for each.
MAX_MEMBERS = 10_000
PIECE_BYTES = 1 << 20

_COMPRESSIONS: dict[str, tuple[bytes, Callable[[IO[bytes]], io.BufferedIOBase]]] = {
    "gzip": (rb"\x1f\x8b", lambda file: gzip.GzipFile(fileobj=file)),
    "bzip2": (rb"BZh\d1AY", bz2.BZ2File),
    "xz": (rb"\xfd7zXZ\x00", lzma.LZMAFile),
}
_ZIP, _TAR = rb"PK(\x03\x04|\x05\x06)", rb"(?s).{257}ustar(\x0000|  \x00)"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
# What systems and publishers put beside a graph. KONECT describes its own in meta.* and ent.*.
_BESIDE = re.compile(
    r"(^|/)(__MACOSX/|\.[^./]|(read_?me|licen[cs]e|copying|citation|notice|changelog)[^/]*$"
    r"|(meta|ent)\.[^/]*$|_(SUCCESS|(common_)?metadata|(started|committed)_\d+)$|thumbs\.db$|desktop\.ini$)|\.(md|rst|html?|pdf|docx?|bib|png|jpe?g|svg)$",
    re.IGNORECASE,
)
# What tells the parts of one Parquet table apart: a count, or a random id.
_PART_NUMBER = re.compile(r"[0-9a-f-]{8,}(?=[^/]*$)|\d+(?=[^/]*$)")
_NODES_NAME = re.compile(r"(node|vert)[^/]*$", re.IGNORECASE)
_GRAPH_NAME = re.compile(
    r"(edge|link)[^/]*$|(^|/)out\.[^/]*$|\.(mtx|graphml|gexf|gml|net|paj|sif|lgl)(\.gz)?$",
    re.IGNORECASE,
)


@dataclass(slots=True)
class Unpacked:
    """The innermost file, and what it came in."""

    data: bytes
    gzip: bool = False
    member: str | None = None
    warnings: list[str] = field(default_factory=list)


def unpack(data: bytes, request: Request) -> Unpacked:
    """Take off every layer. A workbook is a zip too, but stays whole."""
    found = Unpacked(bytes(data))
    for _ in range(MAX_LAYERS + 1):
        request.check_bytes(len(found.data))
        if not _take_off_layer(found, request):
            if request.options.member is not None and found.member is None:
                raise bad_option("member is for archives, and this is none. Leave it out.")
            return found
    raise broken(None, f"The file is packed over {MAX_LAYERS} times. Unpack it first.")


def choose_part(
    option: str,
    given: str | None,
    names: list[str],
    likely: list[str],
    warnings: list[str],
    request: Request,
) -> str:
    """One of an archive's files or a workbook's sheets: that `given`, or the only `likely` one."""
    request.choices[option] = names
    listed = ", ".join(map(shown, names[:20]))
    if given is not None:
        found = [name for name in names if given in (name, name.rpartition("/")[2])]
        if given not in names and len(found) != 1:
            raise bad_option(f"{option}: {shown(given)} is not one of {listed}.")
        return given if given in names else found[0]
    if len(names) == 1:
        return names[0]
    if len(likely) != 1:
        raise ambiguous(None, f"The graph may be in any of {listed}. Set {option} to one of them.")
    warnings.append(f"Only {shown(likely[0])} was read, of {listed}. For another, set {option}.")
    return likely[0]


def _take_off_layer(found: Unpacked, request: Request) -> bool:
    source = io.BytesIO(found.data)
    for kind, (signature, opener) in _COMPRESSIONS.items():
        if re.match(signature, found.data):
            with _damage(kind), opener(source) as file:
                found.data, found.gzip = _read([file], request), found.gzip or kind == "gzip"
            return True
    if re.match(_ZIP, found.data):
        _check_members(found.data.count(b"PK\x01\x02"))
        with _damage("zip"), zipfile.ZipFile(source) as archive:
            files = {info.filename: info for info in archive.infolist() if info.file_size}
            if not _WORKBOOK_PARTS.isdisjoint(files):
                request.check_bytes(sum(info.file_size for info in files.values()))
                return False
            found.data = _read_members(
                list(files), lambda name: _open_zipped(archive, files[name]), found, request
            )
        return True
    if re.match(_TAR, found.data):
        with _damage("tar"), tarfile.open(fileobj=source, mode="r:") as tar:
            entries = {}
            for count, entry in enumerate(tar, 1):
                _check_members(count)
                if entry.isfile() and entry.size:
                    entries[entry.name] = entry
            found.data = _read_members(
                list(entries), lambda name: tar.extractfile(entries[name]) or source, found, request
            )
        return True
    return False


def _open_zipped(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    if info.flag_bits & 1 or info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise broken(None, "The zip is encrypted, or packed in a rare way. Unpack it first.")
    return archive.open(info)


def _read_members(
    names: list[str], opener: Callable[[str], IO[bytes]], found: Unpacked, request: Request
) -> bytes:
    """The file that holds the graph, or all the parts of one Parquet table."""
    if any(name.endswith(".npy") for name in names):
        raise broken(None, "The file holds NumPy arrays. Save the matrix with scipy.io.mmwrite.")
    given = request.options.member if found.member is None else None
    if given is None:
        names = [name for name in names if not _BESIDE.search(name)]
    if not names:
        raise broken(None, "The archive holds no graph file.")
    stems = {_PART_NUMBER.sub("", name) for name in names}
    if given is None and len(names) > 1 == len(stems) and names[0].endswith(".parquet"):
        chosen = sorted(names, key=lambda name: (len(name), name))
        found.warnings.append(f"All {len(names):,} Parquet files were read. For one, set member.")
    else:
        telling = _GRAPH_NAME if request.options.table == "edges" else _NODES_NAME
        likely = list(filter(telling.search, names))
        chosen = [choose_part("member", given, names, likely, found.warnings, request)]
    # A tar's names are bytes, which need not be text.
    found.member = chosen[0].encode(errors="replace").decode()
    return _read(map(opener, chosen), request)


def _check_members(count: int) -> None:
    if count > MAX_MEMBERS:
        raise broken(None, f"The archive holds over {MAX_MEMBERS:,} files. Send the graph alone.")


def _read(files: Iterable[IO[bytes] | io.BufferedIOBase], request: Request) -> bytes:
    plain = io.BytesIO()
    for file in files:
        plain.write(BETWEEN_PARTS * bool(plain.tell()))
        while piece := file.read(PIECE_BYTES):
            request.check_bytes(plain.tell() + len(piece))
            plain.write(piece)
    return plain.getvalue()


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    try:
        yield
    except EigenstreamError:
        raise
    except (
        *(OSError, EOFError, ValueError, OverflowError, RuntimeError, IndexError),
        *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
    ):
        raise broken(None, f"The {kind} file is cut short or damaged. Fetch it again.") from None
