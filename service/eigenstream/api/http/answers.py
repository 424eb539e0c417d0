"""A read's answer as a reply: whole, as a page, or as a file."""

import hashlib

from starlette.requests import Request
from starlette.responses import Response

from eigenstream.analysis.clusters import Clustering
from eigenstream.api.contract.pages import Edition, PageQuery
from eigenstream.api.http.context import context_of, demand_of
from eigenstream.api.http.replies import JsonReply, encode, file_reply, page_reply
from eigenstream.formats.export import export
from eigenstream.reads.base import Query, Sources
from eigenstream.reads.clusters import ClustersQuery
from eigenstream.runtime.cache.committed import Committed, HeldPin


async def answer(request: Request, graph: str, query: Query) -> Response:
    """Gather what the query is answered from, and run it once it is admitted."""
    runtime, demand = context_of(request).runtime, demand_of(request, query.cost)
    inline = isinstance(query, PageQuery) and query.is_brief()

    def reply(
        state: Committed, held: HeldPin | None = None, clustering: Clustering | None = None
    ) -> Response:
        sources = Sources(state.view, held.aligner if held else None, clustering)
        if isinstance(query, PageQuery):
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
    key = (query.route, _digest(query)) if query.is_cached else None
    return await runtime.read(
        graph, reply, operator=query.needs(), demand=demand, cache_key=key, inline=inline
    )


def _digest(query: Query) -> bytes:
    return hashlib.sha256(query.model_dump_json(exclude_unset=True).encode()).digest()


def _edition(query: PageQuery, state: Committed, held: HeldPin | None) -> Edition:
    """A pin's own vectors need no operator, and stay as they are whatever the graph does."""
    if held is None:
        return Edition(state.state_id, state.version)
    return Edition(f"{state.state_id}.{held.id}" if query.needs() else held.id, state.version)


def _listing(graph: str, query: PageQuery, edition: Edition, sources: Sources) -> Response:
    k = sources.aligner.pin.k if sources.aligner else sources.view.settings.k
    found = query.run(sources._replace(span=query.span(edition, k)))
    if query.format != "json":
        pieces = export(found, query.layout, query.format)
        return file_reply(pieces, graph, found["version"], f"-{query.route}.{query.format}")
    found["next_cursor"] = query.cursor_to(found.pop("following"), edition)
    return page_reply({"graph": graph} | found, query.layout.rows, found["version"])
