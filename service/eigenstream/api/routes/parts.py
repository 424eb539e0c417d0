"""The route that loads a table which is too large for one file."""

import asyncio
import hashlib
from collections import deque
from typing import IO, Annotated

from fastapi import APIRouter, Query, Request, Response

from eigenstream.api.contract.openapi import (
    GRAPH_PROBLEMS,
    IDEMPOTENCY_KEY,
    IF_MATCH,
    file_body,
    problems,
)
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import Imported
from eigenstream.api.http.context import (
    context_of,
    expected_version,
    idempotency_key,
    idempotency_of,
)
from eigenstream.api.http.imports import apply_batch, created, destination, reader_for
from eigenstream.api.routes.updates import write_reply
from eigenstream.errors import TooLargeError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.parts import Parts, options_for_parts
from eigenstream.memory import scratch_file

router = APIRouter(tags=["Updates"], responses={**GRAPH_PROBLEMS, **problems(412)})


@router.post(
    "/graphs/{graph}/import/parts",
    response_model=Imported,
    openapi_extra={"parameters": [IDEMPOTENCY_KEY, IF_MATCH], **file_body()},
)
async def import_parts(
    request: Request, graph: GraphId, query: Annotated[ImportOptions, Query()]
) -> Response:
    """Apply a folder of files as one batch, with one solve. The body is an uncompressed tar.

    The parts are read one at a time, each as `import` reads a file. The reply adds their counts up.
    """
    context = context_of(request)
    runtime, key, version = context.runtime, idempotency_key(request), expected_version(request)
    settings = await destination(context, graph, query)
    with scratch_file("the folder") as tar:
        digest = await _receive(request, tar)
        idempotency = idempotency_of(key, "parts" + query.model_dump_json(), digest)
        options, refusal = options_for_parts(query)
        parts = Parts(tar, reader_for(context, settings, options), context.settings.max_body_bytes)
        async with created(request, graph, settings, is_long=True):
            if refusal and (await runtime.info(graph)).edge_count:
                parts.refusal = refusal
            result = await apply_batch(request, graph, parts, idempotency, version)
        if result.replayed:  # The report is not stored.
            parts.refusal = None
            await asyncio.to_thread(deque, parts, 0)
    assert parts.report is not None
    return write_reply(graph, result, file=parts.report.model_dump(mode="json"))


async def _receive(request: Request, file: IO[bytes]) -> bytes:
    """Returns the body's digest."""
    context, digest = context_of(request), hashlib.sha256()

    def keep(chunk: bytes) -> None:
        digest.update(chunk)
        file.write(chunk)
        file.flush()

    async for chunk in context.bodies.stream(request):
        if file.tell() + len(chunk) > context.settings.max_folder_bytes:
            raise TooLargeError(
                f"The folder holds more than {context.settings.max_folder_bytes:,} bytes. "
                "Raise EIGENSTREAM_MAX_FOLDER_BYTES."
            )
        await asyncio.to_thread(keep, chunk)
    return digest.digest()
