"""Replies, encoded straight from dictionaries and arrays."""

from collections.abc import Iterable, Iterator
from typing import Any

import orjson
from pydantic import BaseModel
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from eigenstream.runtime.read.admission import LIGHT_REPLY_BYTES
from eigenstream.runtime.results import GraphInfo

# Encoding holds the interpreter, and so every write: for this many numbers, a few milliseconds.
PIECE_NUMBERS = 2**16


def encode(content: Any) -> bytes:
    return orjson.dumps(content, default=BaseModel.model_dump, option=orjson.OPT_SERIALIZE_NUMPY)


class JsonReply(Response):
    """Encoded JSON, with the graph's version as its ETag. Cheaper to make than its base."""

    media_type = "application/json"
    background = None

    def __init__(self, body: bytes, version: int | None = None, status_code: int = 200) -> None:
        self.body = body
        self.status_code = status_code
        self.raw_headers = [
            (b"content-type", b"application/json"),
            (b"content-length", b"%d" % len(body)),
        ]
        if version is not None:
            self.raw_headers.append((b"etag", b'"%d"' % version))

    def __sizeof__(self) -> int:
        return len(self.body)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """A large reply lasts until the client has taken it: a further send waits for that."""
        is_large = len(self.body) > LIGHT_REPLY_BYTES
        status, headers = self.status_code, self.raw_headers
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": self.body, "more_body": is_large})
        if is_large:
            await send({"type": "http.response.body"})


def page_reply(content: dict[str, Any], key: str, version: int) -> Response:
    """JSON whose array under `key` may be too large to encode at once."""
    rows = content[key]
    if rows.size <= PIECE_NUMBERS:
        return JsonReply(encode(content), version)
    step = max(1, PIECE_NUMBERS * len(rows) // rows.size)
    return list_reply(
        content, key, (rows[at : at + step] for at in range(0, len(rows), step)), version
    )


def list_reply(content: dict[str, Any], key: str, parts: Iterable[Any], version: int) -> Response:
    """JSON whose list under `key` is encoded part by part. No part is empty."""
    head, tail = encode(content | {key: orjson.Fragment(b"[\0]")}).split(b"\0")
    pieces = [head, *(b"," * (at > 0) + encode(part)[1:-1] for at, part in enumerate(parts)), tail]
    if sum(map(len, pieces)) <= LIGHT_REPLY_BYTES:
        return JsonReply(b"".join(pieces), version)
    headers = {"content-length": str(sum(map(len, pieces))), "etag": f'"{version}"'}
    return StreamingResponse(iter(pieces), headers=headers, media_type=JsonReply.media_type)


def graph_reply(info: GraphInfo, *, created: bool = False) -> JsonReply:
    return JsonReply(encode(info), info.version, 201 if created else 200)


def file_reply(pieces: Iterator[bytes], graph: str, version: int, suffix: str) -> Response:
    """A download, whose pieces are made in a thread as the client takes them."""
    return StreamingResponse(pieces, headers=file_headers(graph, version, suffix))


def file_headers(graph: str, version: int, suffix: str) -> dict[str, str]:
    is_text = suffix.endswith(".csv")
    return {
        "Content-Type": "text/csv; charset=utf-8" if is_text else "application/octet-stream",
        "ETag": f'"{version}"',
        "Content-Disposition": f'attachment; filename="{graph}-v{version}{suffix}"',
    }
