"""The answers of reads as replies: whole, as a page, or as a file."""

import hashlib
from collections.abc import Callable
from typing import TypeVar

from starlette.requests import Request
from starlette.responses import Response

from eigenstream.api.contract.pages import Edition, PageQuery, cursor_to
from eigenstream.api.http.context import context_of, demand_of
from eigenstream.api.http.replies import JsonReply, encode, file_reply, page_reply
from eigenstream.formats.export import Layout, export
from eigenstream.reads.base import Answer, Query, ReadGraph
from eigenstream.runtime.cache.committed import Committed

AnyQuery = TypeVar("AnyQuery", bound=Query)


async def answer_whole(
    request: Request,
    graph: str,
    query: AnyQuery,
    read: Callable[[ReadGraph, AnyQuery], Answer],
    *,
    cached: bool = False,
) -> Response:
    """Run a read in a worker. A `cached` reply is kept until the graph changes."""

    def work(state: Committed) -> bytes:
        return encode({"graph": graph} | read(state.view, query))

    key = (read, hashlib.sha256(query.model_dump_json().encode()).digest()) if cached else None
    runtime, demand = context_of(request).runtime, demand_of(request, query.cost)
    body = await runtime.read(graph, work, operator=query.needs(), demand=demand, cache_key=key)
    return JsonReply(body)


def listing_reply(
    graph: str, state: Committed | Edition, query: PageQuery, answer: Answer, layout: Layout
) -> Response:
    """A page of JSON, or the file that the query asks for."""
    version = answer["version"]
    if query.format != "json":
        pieces = export(answer, layout, query.format)
        return file_reply(pieces, graph, version, f"-{layout.name}.{query.format}")
    answer["next_cursor"] = cursor_to(answer.pop("following"), state, query)
    return page_reply({"graph": graph} | answer, layout.rows, version)
