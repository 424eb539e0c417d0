"""What the import dialog shows before a file is applied.

This route belongs to the dashboard. It is not in the schema, and may change with any release.
"""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from eigenstream.api.contract.queries import GraphId
from eigenstream.api.http.context import context_of
from eigenstream.api.http.imports import destination
from eigenstream.api.http.replies import JsonReply
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import preview

router = APIRouter(include_in_schema=False)

SHOWN_EDGES = 5


@router.post("/graphs/{graph}/preview")
async def preview_file(
    request: Request, graph: GraphId, query: Annotated[ImportOptions, Query()]
) -> Response:
    """Read the body as the import route would, within the same limits, and change nothing."""
    context = context_of(request)
    limits, settings = context.settings, await destination(context, graph, query)

    def parse(body: bytes) -> bytes:
        found = preview(
            body,
            query,
            edges=SHOWN_EDGES,
            directed=settings.directed,
            max_bytes=limits.max_body_bytes,
            max_rows=limits.max_import_rows,
            max_id_length=limits.max_id_length,
        )
        return found.model_dump_json().encode()

    return JsonReply(await context.bodies.parse(await context.bodies.read(request), parse))
