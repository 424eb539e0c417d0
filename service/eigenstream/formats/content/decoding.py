"""From a file's bytes to UTF-8 with plain line ends: the one place that knows encodings."""

import codecs
import io
import re

from eigenstream.formats.content.text import CHUNK_BYTES, SAMPLE_BYTES, Text
from eigenstream.formats.faults import ambiguous, bad_option, broken

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed with zstd, 7z or RAR. Unpack it first",
    rb"\x80[\x02-\x05]": "a Python pickle. Load it in Python, and pass the graph itself",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "an image (PNG, JPEG or GIF). Send the table as CSV",
    rb"\x93NUMPY|MATLAB \d\.\d MAT|\x89HDF": "an array file. Save it with scipy.io.mmwrite",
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


def decode(data: bytes, encoding: str | None) -> Text:
    """Decode a file."""
    for signature, advice in _BINARY.items():
        if re.match(signature, data):
            raise broken(None, f"The file is {advice}.")

    warnings: list[str] = []
    if named := encoding or _marked_encoding(data):
        encoding = _charset(named)
        data = _transcode(data, encoding)
    else:
        data, encoding = _utf8_or_western(data, warnings)

    # Files that were joined keep their marks, and DOS ended a file with Ctrl-Z.
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    # Looking for one byte is far quicker than replacing several.
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if codecs.BOM_UTF8[:1] in data:
        data = data.replace(b"\n" + codecs.BOM_UTF8, b"\n")
    text = Text(data, encoding, warnings)
    if not data or data.isspace():
        raise broken(None, "The file is empty. Export or fetch it again.")
    if (nul := text.data.find(b"\0")) >= 0:
        raise broken(
            text.line_at(nul), "it holds a NUL byte. Send a text file, or set its encoding."
        )
    return text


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
            raise broken(
                good.count(b"\n") + 1,
                f"it is not valid {encoding}. Set the right encoding, or save the file as UTF-8.",
            ) from None
    return plain.getvalue()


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
