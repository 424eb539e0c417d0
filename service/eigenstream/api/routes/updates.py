"""Routes that apply a batch: from JSON, or from a graph file."""

import codecs
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from eigenstream.api.contract.openapi import (
    GRAPH_PROBLEMS,
    IDEMPOTENCY_KEY,
    IF_MATCH,
    file_body,
    json_body,
    problems,
)
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import EXAMPLE_BATCH, UPDATE_FIELDS, Imported, Updated
from eigenstream.api.http.context import (
    context_of,
    expected_version,
    idempotency_key,
    idempotency_of,
)
from eigenstream.api.http.decoding import decode_batch
from eigenstream.api.http.imports import apply_batch, created, destination, reader_for
from eigenstream.api.http.replies import JsonReply, encode
from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.graph.batch import Batch
from eigenstream.runtime.results import Idempotency, WriteResult

# An import of so many takes seconds.
LONG_CHANGES = 2_000_000

router = APIRouter(tags=["Updates"], responses={**GRAPH_PROBLEMS, **problems(412)})


@router.post(
    "/graphs/{graph}/updates",
    response_model=Updated,
    responses=problems(409),
    openapi_extra={"parameters": [IDEMPOTENCY_KEY, IF_MATCH], **json_body("Batch", EXAMPLE_BATCH)},
)
async def update_graph(request: Request, graph: GraphId) -> Response:
    """Apply one batch, all or nothing, and reply once it is stored and visible.

    A missing graph is created with the default settings, unless the server has auto-create off.
    """
    context = context_of(request)
    limits = context.settings
    key, version = idempotency_key(request), expected_version(request)

    def parse(body: bytes) -> tuple[Batch, Idempotency | None]:
        batch = decode_batch(
            body, max_values=limits.max_json_values, max_id_length=limits.max_id_length
        )
        return batch, idempotency_of(key, "updates", body)

    bodies = context.bodies
    batch, idempotency = await bodies.parse(await bodies.read(request), parse, inline=True)
    result = await apply_batch(request, graph, batch, idempotency, version)
    return write_reply(graph, result)


@router.post(
    "/graphs/{graph}/import",
    response_model=Imported,
    openapi_extra={
        "parameters": [IDEMPOTENCY_KEY, IF_MATCH],
        **file_body("source,target,weight\nann,bob,1\nbob,cy,2.5\n"),
    },
)
async def import_file(
    request: Request, graph: GraphId, query: Annotated[ImportOptions, Query()]
) -> Response:
    """Apply a graph file, plain or gzip, as one batch. The body is the file's bytes.

    The format is told from the content. The reply says how the file was read, and the query
    overrides each guess.
    """
    context = context_of(request)
    key, version = idempotency_key(request), expected_version(request)
    content_type = request.scope["header_map"].get(b"content-type", b"").lower()
    settings = await destination(context, graph, query)

    def parse(body: bytes) -> tuple[Batch, ImportReport, Idempotency | None]:
        _check_sent_as_saved(content_type, body)
        batch, report = reader_for(context, settings, query)(body)
        reading = "import" + query.model_dump_json(exclude_defaults=True)
        return batch, report, idempotency_of(key, reading, body)

    bodies = context.bodies
    batch, report, idempotency = await bodies.parse(await bodies.read(request), parse)
    async with created(request, graph, settings, is_long=batch.size >= LONG_CHANGES):
        result = await apply_batch(request, graph, batch, idempotency, version)
    return write_reply(graph, result, file=report.model_dump(mode="json"))


def _check_sent_as_saved(content_type: bytes, body: bytes) -> None:
    """Two easy slips with curl change a file into one that may still parse, to other edges."""
    if content_type.startswith(b"multipart/"):
        fault = "The body is a multipart form, as curl -F sends."
    elif content_type.startswith(b"application/x-www-form-urlencoded") and _is_one_line(body):
        fault = "The body has no line ends, as when curl -d strips them."
    else:
        return
    raise InvalidInputError(
        f"{fault} Send the file as it is, ending in a newline: curl --data-binary @FILE.",
        code="invalid_file",
    )


def _is_one_line(body: bytes) -> bool:
    """Leaving aside gzip, XML and JSON, which need no line ends, and an empty file."""
    lineless = body[:8].removeprefix(codecs.BOM_UTF8).startswith((b"\x1f\x8b", b"<", b"{"))
    return bool(body) and not lineless and b"\n" not in body and b"\r" not in body


def write_reply(graph: str, result: WriteResult, **more: Any) -> Response:
    body = {"graph": graph, **{name: getattr(result, name) for name in UPDATE_FIELDS}, **more}
    reply = JsonReply(encode(body), result.version)
    if result.replayed:
        reply.raw_headers.append((b"idempotent-replayed", b"true"))
    return reply
