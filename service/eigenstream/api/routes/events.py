"""Routes that list or follow the events of new dense groups."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Body, Query, Request, Response

from eigenstream.api.contract.openapi import GRAPH_PROBLEMS, content
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import schema_of
from eigenstream.api.http.context import context_of
from eigenstream.api.http.event_stream import EVENT_STREAM, EventStream, try_again
from eigenstream.api.http.replies import JsonReply, encode
from eigenstream.errors import InvalidInputError, UnavailableError
from eigenstream.reads.base import Reply
from eigenstream.reads.events import MAX_EVENT_ID, EventsQuery, EventsReply

router = APIRouter(tags=["Dense groups"], responses=GRAPH_PROBLEMS)

EventList = schema_of(EventsReply)
LAST_EVENT_ID = {
    "name": "Last-Event-ID",
    "in": "header",
    "description": "In a stream, this takes the place of `after`.",
    "schema": {"type": "string", "pattern": "^[0-9]{1,14}$"},
}


@router.get(
    "/graphs/{graph}/events",
    response_model=EventList,
    responses={200: content(EVENT_STREAM)},
    openapi_extra={"parameters": [LAST_EVENT_ID]},
)
async def get_events(
    request: Request, graph: GraphId, query: Annotated[EventsQuery, Query()]
) -> Response:
    """The events of new groups, oldest first. `Accept: text/event-stream` follows them live."""
    context, headers = context_of(request), request.scope["header_map"]
    events = context.runtime.alerts
    if request.method == "GET" and EVENT_STREAM.encode() in headers.get(b"accept", b"").lower():
        after = _event_id(last) if (last := headers.get(b"last-event-id")) else query.after
        try:
            await events.catch_up(graph)
        except UnavailableError as error:
            return try_again(error)
        is_allowed = partial(context.access.still_reaches, headers, graph)
        return EventStream(events.follow(graph, after), context.listeners, is_allowed)
    listed, info = await events.listed(graph, query.after), await context.runtime.info(graph)
    state = {name: getattr(info, name) for name in Reply.model_fields}
    return JsonReply(encode(state | {"events": listed}))


@router.post("/graphs/{graph}/events", response_model=EventList)
async def post_events(
    request: Request, graph: GraphId, query: Annotated[EventsQuery, Body()]
) -> Response:
    """The events of new groups, oldest first."""
    return await get_events(request, graph, query)


def _event_id(header: bytes) -> int:
    if header.isdigit() and len(header) <= len(str(MAX_EVENT_ID)):
        return int(header)
    raise InvalidInputError(
        f"Last-Event-ID: {header.decode('latin-1')!a:.60} is not an event's id. Give a number.",
        code="invalid_header",
    )
