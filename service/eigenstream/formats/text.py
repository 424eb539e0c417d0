"""From a file's bytes to UTF-8 with plain line ends: the one place that knows encodings."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass

from eigenstream.errors import InvalidInputError, TooLargeError
from eigenstream.formats.faults import ambiguous, bad_option, broken

# A chunk is parsed in a few milliseconds, so other threads get their turn.
CHUNK_BYTES = 1 << 18
# No row of a graph is longer, and splitting a longer one would take memory without bound.
MAX_LINE_BYTES = 1 << 20
# How much is looked at to tell an encoding.
SAMPLE_BYTES = 1 << 16

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    rb"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|\x1f\x8b": "compressed. Unpack it first",
    rb"(?s).{257}ustar[\x00 ]": "a tar archive. Unpack it, and import the graph file inside",
    rb"PAR1\x15|ARROW1\x00": "Parquet or Arrow. Load it as a data frame and use the Python client",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*?encoding\s*=\s*[\"']([\w.-]+)[\"']")
# Python's codecs that are not character sets.
_NOT_CHARSETS = {"idna", "punycode", "undefined", "unicode-escape", "raw-unicode-escape"}
# Bytes that are not UTF-8, as the surrogateescape handler leaves them.
_STRAY = re.compile("[\udc80-\udcff]")
_FROM_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte)
    for byte in range(0x80, 0x100)
}
# Western text has an accent here and there. Other scripts fill whole words with high bytes, or
# use the codes that cp1252 leaves empty or gives to rare signs.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3,}|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d]")
MAX_OTHER_SCRIPT_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class Text:
    """A file as valid UTF-8, its lines ended by line feeds."""

    data: bytes
    encoding: str
    gzip: bool
    warnings: list[str]

    def chunks(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first line."""
        start, line = 0, 1
        while start < len(self.data):
            end = self.data.find(b"\n", start + CHUNK_BYTES) + 1 or len(self.data)
            count = self.data.count(b"\n", start, end - 1) + 1
            if end - start > CHUNK_BYTES + MAX_LINE_BYTES:
                raise broken(line + count - 1, "the line is over a megabyte long. Is it a graph?")
            if line + count > first_line:
                chunk = self.data[start:end].decode().removesuffix("\n")
                passed = max(0, first_line - line)
                yield line + passed, chunk.split("\n", passed)[-1] + "\n"
            start, line = end, line + count

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Each line with its number."""
        for first, chunk in self.chunks(first_line):
            yield from numbered_lines(first, chunk)

    def line_at(self, offset: int) -> int:
        """The number of the line that holds this byte."""
        return self.data.count(b"\n", 0, offset) + 1


def numbered_lines(first: int, chunk: str) -> Iterator[tuple[int, str]]:
    """The lines of one of `Text.chunks`, each with its number."""
    return enumerate(chunk[:-1].split("\n"), first)


def decode(data: bytes, encoding: str | None, max_bytes: int) -> Text:
    """Unpack and decode a file."""
    packed = data.startswith(b"\x1f\x8b")
    data = _gunzip(data, max_bytes) if packed else bytes(data)
    if len(data) > max_bytes:
        raise _too_large(max_bytes)
    for signature, advice in _BINARY.items():
        if re.match(signature, data):
            raise broken(None, f"The file is {advice}.")

    warnings: list[str] = []
    encoding = _charset(encoding or _marked_encoding(data) or "")
    if encoding:
        data = _transcode(data, encoding)
    else:
        data, encoding = _utf8_or_western(data, warnings)

    # Files that were joined keep their marks, and DOS ended a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    text = Text(data.replace(b"\n" + codecs.BOM_UTF8, b"\n"), encoding, packed, warnings)
    if (nul := text.data.find(b"\0")) >= 0:
        raise broken(
            text.line_at(nul), "it holds a NUL byte. Send a text file, or set its encoding."
        )
    return text


def _too_large(max_bytes: int) -> TooLargeError:
    return TooLargeError(
        f"The file holds more than {max_bytes:,} bytes. "
        "Import it in parts, or raise EIGENSTREAM_MAX_BODY_BYTES."
    )


def _gunzip(data: bytes, max_bytes: int) -> bytes:
    plain = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while piece := file.read(CHUNK_BYTES):
                if plain.tell() + len(piece) > max_bytes:
                    raise _too_large(max_bytes)
                plain.write(piece)
    except (OSError, EOFError, zlib.error):
        raise broken(None, "The gzip file is cut short or damaged. Fetch it again.") from None
    return plain.getvalue()


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, wide encodings show by the zero bytes of their separators and digits.
    head = data[:SAMPLE_BYTES]
    if re.fullmatch(rb"(?s)(..[\0\1]\0)+", head):
        return "utf-32-le"
    if re.fullmatch(rb"(?s)(\0[\0\1]..)+", head):
        return "utf-32-be"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 8 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    # A declaration of UTF-16 that is legible as ASCII is left over from before a conversion.
    declared = _DECLARED.match(head)
    if declared and not declared[1].lower().startswith((b"utf-16", b"utf-32")):
        return declared[1].decode()
    return None


def _charset(name: str) -> str:
    if not name:
        return name
    try:
        if (canonical := codecs.lookup(name).name) not in _NOT_CHARSETS:
            "a".encode(canonical)
            return canonical
    except (LookupError, ValueError):
        pass
    raise bad_option(f"The encoding {name!a:.60} is unknown. Set one such as encoding=cp1252.")


def _transcode(data: bytes, encoding: str) -> bytes:
    decoder = codecs.getincrementaldecoder(encoding)()
    plain = io.BytesIO()
    for start in range(0, len(data), CHUNK_BYTES):
        end = start + CHUNK_BYTES
        try:
            plain.write(decoder.decode(data[start:end], final=end >= len(data)).encode())
        except UnicodeError as error:
            good = data[: start + getattr(error, "start", 0)]
            raise _not_in(encoding, good) from None
    return plain.getvalue()


def _not_in(encoding: str, good: bytes) -> InvalidInputError:
    return broken(
        good.count(b"\n") + 1,
        f"it is not valid {encoding}. Set the right encoding, or save the file as UTF-8.",
    )


def _utf8_or_western(data: bytes, warnings: list[str]) -> tuple[bytes, str]:
    """Read what is not UTF-8 as cp1252, if it looks Western. That also mends mixed files."""
    if data.isascii():
        return data, "utf-8"
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    plain, line = io.BytesIO(), None
    for start in range(0, len(data), CHUNK_BYTES):
        end = start + CHUNK_BYTES
        piece = decoder.decode(data[start:end], final=end >= len(data))
        if stray := _STRAY.search(piece):
            if line is None:
                line = data.count(b"\n", 0, start) + piece.count("\n", 0, stray.start()) + 1
                _require_western(piece, line)
            piece = piece.translate(_FROM_CP1252)
        plain.write(piece.encode())
    if line is None:
        return data, "utf-8"
    warnings.append(
        f"Line {line} is not UTF-8, and such text was read as Western European. "
        "If names look wrong, set an encoding such as encoding=cp1250."
    )
    return plain.getvalue(), "cp1252"


def _require_western(piece: str, line: int) -> None:
    words = [word for word in re.split(r"[\s,;|]+", piece) if _STRAY.search(word)]
    raw = " ".join(words).encode(errors="surrogateescape")
    high = sum(byte >= 0x80 for byte in raw)
    if sum(map(len, _OTHER_SCRIPT.findall(raw))) > MAX_OTHER_SCRIPT_SHARE * high:
        raise ambiguous(
            line,
            "the text is not UTF-8, and its code page cannot be told. Set one such as "
            "encoding=cp1251, shift_jis, gbk or euc_kr, or save the file as UTF-8.",
        )
