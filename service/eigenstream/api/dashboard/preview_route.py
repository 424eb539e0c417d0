"""What the import dialog shows before a file is applied.

This route belongs to the dashboard. It is not in the schema, and may change with any release.
"""

import json
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field

from eigenstream.api.contract.queries import GraphId
from eigenstream.api.http.context import context_of
from eigenstream.api.http.imports import destination
from eigenstream.api.http.replies import JsonReply
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.formats import edges
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.reader import preview
from eigenstream.graph.time.clock import Clock, Lifetime

router = APIRouter(include_in_schema=False)

SHOWN_EDGES = 5


class PreviewOptions(ImportOptions):
    window: float | None = Field(
        default=None, gt=0, allow_inf_nan=False
    )  # of a graph that is yet to be made


@router.post("/graphs/{graph}/preview")
async def preview_file(
    request: Request, graph: GraphId, query: Annotated[PreviewOptions, Query()]
) -> Response:
    """Read the body as the import route would, within the same limits, and change nothing.

    A file that is refused gets its `problem`, with the `choices` that may get past it.
    """
    context = context_of(request)
    limits, settings = context.settings, await destination(context, graph, query)
    try:
        clock = Clock(settings.lifetime, (await context.runtime.info(graph)).time)
    except NotFoundError:
        clock = Clock(Lifetime(query.window))
    asked = edges.Request(
        query, limits.max_body_bytes, limits.max_import_rows, limits.max_id_length
    )

    def parse(body: bytes) -> bytes:
        try:
            found = preview(
                body, asked, edges=SHOWN_EDGES, directed=settings.directed, clock=clock
            ).model_dump()
        except InvalidInputError as error:
            found = {"problem": error.detail}
        return json.dumps(found | {"choices": asked.choices}).encode()

    return JsonReply(await context.bodies.parse(await context.bodies.read(request), parse))
