"""Routes that read embeddings, central nodes, similar nodes, recommendations and clusters."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from eigenstream.analysis.clusters import Clustering
from eigenstream.api.contract.openapi import BINARY, GRAPH_PROBLEMS, content, problems
from eigenstream.api.contract.pages import (
    Edition,
    PageQuery,
    check_paging,
    names_few_nodes,
    span_of,
)
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import schema_of
from eigenstream.api.http.answers import answer_whole, listing_reply
from eigenstream.api.http.context import context_of, demand_of
from eigenstream.formats.export import CLUSTERS, EMBEDDING
from eigenstream.reads.central_nodes import CentralNodesQuery, CentralNodesReply, read_central_nodes
from eigenstream.reads.clusters import ClustersQuery, ClustersReply, read_clusters
from eigenstream.reads.embedding import EmbeddingQuery, EmbeddingReply, read_embedding, read_pinned
from eigenstream.reads.recommendations import (
    RecommendationsQuery,
    RecommendationsReply,
    read_recommendations,
)
from eigenstream.reads.similar_nodes import SimilarNodesQuery, SimilarNodesReply, read_similar_nodes
from eigenstream.runtime.cache.committed import Committed, HeldPin

router = APIRouter(tags=["Reads"], responses=GRAPH_PROBLEMS)

_PAGED = {200: content(BINARY, "text/csv"), **problems(409)}


class EmbeddingPage(EmbeddingQuery, PageQuery):
    pass


class ClustersPage(ClustersQuery, PageQuery):
    pass


@router.get("/graphs/{graph}/embedding", response_model=schema_of(EmbeddingReply), responses=_PAGED)
async def get_embedding(
    request: Request, graph: GraphId, query: Annotated[EmbeddingPage, Query()]
) -> Response:
    """Eigenvalues and node vectors, as pages of JSON or as one file."""
    check_paging(query)
    runtime, demand = context_of(request).runtime, demand_of(request, query.cost)

    def work(state: Committed) -> Response:
        span = span_of(state, query, width=query.dims or state.view.settings.k)
        answer = read_embedding(state.view, query, span)
        return listing_reply(graph, state, query, answer, EMBEDDING)

    def aligned(state: Committed, held: HeldPin) -> Response:
        edition = Edition(f"{state.state_id}.{held.id}", state.version)
        span = span_of(edition, query, width=query.dims or held.aligner.pin.k)
        answer = read_embedding(state.view, query, span, held.aligner)
        return listing_reply(graph, edition, query, answer, EMBEDDING)

    def pinned(state: Committed, held: HeldPin) -> Response:
        edition, pin = Edition(held.id, state.version), held.aligner.pin
        answer = read_pinned(pin, query, span_of(edition, query, width=query.dims or pin.k))
        return listing_reply(graph, edition, query, answer, EMBEDDING)

    if query.at:
        return await runtime.pins.read(graph, query.at, pinned, demand=demand)
    if query.align:
        return await runtime.pins.read(
            graph, query.align, aligned, operator=query.needs(), demand=demand
        )
    # A hub's polished row costs as much as many rows.
    inline = names_few_nodes(query) and not query.polish
    return await runtime.read(graph, work, operator=query.needs(), demand=demand, inline=inline)


@router.get("/graphs/{graph}/central-nodes", response_model=schema_of(CentralNodesReply))
async def get_central_nodes(
    request: Request, graph: GraphId, query: Annotated[CentralNodesQuery, Query()]
) -> Response:
    """The most central nodes, best first; or the scores and ranks of some."""
    return await answer_whole(request, graph, query, read_central_nodes, cached=True)


@router.get("/graphs/{graph}/similar-nodes", response_model=schema_of(SimilarNodesReply))
async def get_similar_nodes(
    request: Request, graph: GraphId, query: Annotated[SimilarNodesQuery, Query()]
) -> Response:
    """The nodes nearest to one node in the embedding, nearest first."""
    return await answer_whole(request, graph, query, read_similar_nodes)


@router.get("/graphs/{graph}/recommendations", response_model=schema_of(RecommendationsReply))
async def get_recommendations(
    request: Request, graph: GraphId, query: Annotated[RecommendationsQuery, Query()]
) -> Response:
    """A node's likeliest new targets. The normalized Laplacian is tracked from now on."""
    return await answer_whole(request, graph, query, read_recommendations)


@router.get("/graphs/{graph}/clusters", response_model=schema_of(ClustersReply), responses=_PAGED)
async def get_clusters(
    request: Request, graph: GraphId, query: Annotated[ClustersPage, Query()]
) -> Response:
    """Cluster labels from the normalized Laplacian, which is tracked from now on."""
    check_paging(query)

    def work(state: Committed, clustering: Clustering) -> Response:
        answer = read_clusters(state.view, query, clustering, span_of(state, query, width=1))
        return listing_reply(graph, state, query, answer, CLUSTERS)

    runtime, demand = context_of(request).runtime, demand_of(request, query.cost)
    inline = names_few_nodes(query)
    return await runtime.read_clusters(graph, query.n_clusters, work, demand=demand, inline=inline)
