"""A read's answer as a reply: whole, as a page, or as a file."""

import hashlib
from collections.abc import Callable
from operator import itemgetter

from starlette.requests import Request
from starlette.responses import Response

from eigenstream.analysis.clusters import Clustering
from eigenstream.api.contract.pages import Edition, ListsQuery, PageQuery, TablePageQuery
from eigenstream.api.http.context import context_of, demand_of
from eigenstream.api.http.downloads import Download
from eigenstream.api.http.replies import (
    JsonReply,
    encode,
    file_headers,
    file_reply,
    list_reply,
    page_reply,
)
from eigenstream.formats.export import COMMON
from eigenstream.formats.rows import RowFormat, Rows, write_rows
from eigenstream.reads.base import Answer, Query, Sources
from eigenstream.reads.clusters import ClustersQuery
from eigenstream.reads.dense_groups import DenseGroupsQuery
from eigenstream.runtime.cache.committed import Committed, HeldPin
from eigenstream.runtime.read.admission import Demand
from eigenstream.runtime.service import Runtime

# Tells how far a download has come.
MOST_ROWS = "Eigenstream-Most-Rows"


async def answer(request: Request, graph: str, query: Query) -> Response:
    """Gather what the query is answered from, and run it once it is admitted."""
    runtime, demand = context_of(request).runtime, demand_of(request, query.cost)
    if isinstance(query, TablePageQuery):
        return await _table(runtime, graph, query, demand)
    if isinstance(query, ListsQuery) and query.is_for_many():
        return await _lists(runtime, graph, query, demand)
    inline = isinstance(query, PageQuery) and query.is_brief()
    revision, known = "", []
    if isinstance(query, DenseGroupsQuery):
        revision, _, groups = await runtime.alerts.standing(graph)
        known = list(groups.values())

    def reply(
        state: Committed, held: HeldPin | None = None, clustering: Clustering | None = None
    ) -> Response:
        sources = Sources(
            state.view, held.aligner if held else None, clustering, known_groups=known
        )
        if isinstance(query, PageQuery) and query.is_listing():
            return _listing(graph, query, _edition(query, state, held), sources)
        return JsonReply(encode({"graph": graph} | query.run(sources)), state.version)

    if pin := query.pin():
        return await runtime.pins.read(graph, pin, reply, operator=query.needs(), demand=demand)
    if isinstance(query, ClustersQuery):
        return await runtime.read_clusters(
            graph,
            query.n_clusters,
            lambda state, clustering: reply(state, None, clustering),
            demand=demand,
            inline=inline,
        )
    key = (query.route, _digest(query), revision) if query.is_cached else None
    return await runtime.read(
        graph,
        reply,
        operator=query.needs(),
        demand=demand,
        cost_in=query.cost_in,
        cache_key=key,
        inline=inline,
    )


async def _table(runtime: Runtime, graph: str, query: TablePageQuery, demand: Demand) -> Response:
    if query.format != "json":
        return await _download(runtime, graph, query, itemgetter(query.route), query.format, demand)

    def page(state: Committed) -> Response:
        found = _page(query, _edition(query, state, None), Sources(state.view))
        parts = found[query.route].records()
        return list_reply({"graph": graph} | found, query.route, parts, state.version)

    def if_quick(state: Committed) -> Response | None:
        return page(state) if query.is_quick_in(state.view) else None

    if query.is_brief() and (reply := await runtime.read(graph, if_quick, inline=True)):
        return reply
    return await runtime.read(graph, page, demand=demand)


async def _lists(runtime: Runtime, graph: str, query: ListsQuery, demand: Demand) -> Response:
    if query.format != "json":
        return await _download(
            runtime, graph, query, lambda found: found["results"].rows(), query.format, demand
        )

    def whole(state: Committed) -> Response:
        found: Answer = {"graph": graph} | query.run(Sources(state.view))
        return list_reply(found, "results", found["results"].pieces, state.version)

    return await runtime.read(graph, whole, operator=query.needs(), demand=demand)


async def _download(
    runtime: Runtime,
    graph: str,
    query: Query,
    rows_of: Callable[[Answer], Rows],
    file_format: RowFormat,
    demand: Demand,
) -> Response:
    """The rows of an answer, as a file."""
    download = Download(demand)

    def fill(state: Committed) -> Response:
        found = query.run(Sources(state.view))
        about = {name: found[name] for name in COMMON if name in found}
        headers = file_headers(graph, state.version, f"-{query.route}.{file_format}")
        rows = rows_of(found)
        headers[MOST_ROWS] = str(rows.most)
        return download.fill(write_rows(rows, about, file_format), headers)

    return await download.begun(runtime.read(graph, fill, operator=query.needs(), demand=demand))


def _digest(query: Query) -> bytes:
    return hashlib.sha256(query.model_dump_json(exclude_unset=True).encode()).digest()


def _edition(query: PageQuery, state: Committed, held: HeldPin | None) -> Edition:
    """A pin's own vectors need no operator, and stay as they are whatever the graph does."""
    if held is None:
        return Edition(state.state_id, state.version)
    return Edition(f"{state.state_id}.{held.id}" if query.needs() else held.id, state.version)


def _listing(graph: str, query: PageQuery, edition: Edition, sources: Sources) -> Response:
    if query.format != "json":
        found = query.run(sources)
        pieces = query.file(found, query.format)
        return file_reply(pieces, graph, found["version"], f"-{query.route}.{query.format}")
    found = _page(query, edition, sources)
    return page_reply({"graph": graph} | found, query.layout.rows, found["version"])


def _page(query: PageQuery, edition: Edition, sources: Sources) -> Answer:
    k = sources.aligner.pin.k if sources.aligner else sources.view.settings.k
    found = query.run(sources._replace(span=query.span(edition, k)))
    found["next_cursor"] = query.cursor_to(found.pop("following"), edition)
    return found
