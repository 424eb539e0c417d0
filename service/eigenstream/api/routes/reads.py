"""Routes that read embeddings, central nodes, similar nodes and clusters."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from eigenstream.analysis.centrality import central_nodes
from eigenstream.analysis.clusters import Clustering
from eigenstream.analysis.embedding import embed
from eigenstream.analysis.similarity import similar_nodes
from eigenstream.api.contract.openapi import BINARY, GRAPH_PROBLEMS, content, problems
from eigenstream.api.contract.pages import check_paging, is_small, page_of
from eigenstream.api.contract.queries import (
    CentralNodesQuery,
    ClustersQuery,
    EmbeddingQuery,
    GraphId,
    SimilarNodesQuery,
)
from eigenstream.api.contract.schemas import CentralNodes, Clusters, Embedding, SimilarNodes
from eigenstream.api.http.context import context_of
from eigenstream.api.http.replies import JsonReply, encode, file_reply
from eigenstream.formats import export
from eigenstream.runtime.results import View
from eigenstream.spectral.settings import OperatorName

router = APIRouter(tags=["Reads"], responses=GRAPH_PROBLEMS)

_PAGED = {200: content(BINARY, "text/csv"), **problems(409)}


@router.get("/graphs/{graph}/embedding", response_model=Embedding, responses=_PAGED)
async def get_embedding(
    request: Request, graph: GraphId, query: Annotated[EmbeddingQuery, Query()]
) -> Response:
    """Eigenvalues and node vectors, as pages of JSON or as one file."""
    check_paging(query)
    context = context_of(request)
    if query.format != "json" and not query.node:
        info = await context.runtime.info(graph)
        context.downloads.admit(request, info, columns=query.dims or info.settings.k)

    def work(view: View) -> Response:
        tracked, operator = view.tracked, query.operator
        page = page_of(view, query, width=query.dims or tracked.settings.k)
        values, vectors = embed(
            tracked, page.slots, operator=operator, dims=query.dims, scale=query.scale
        )
        if query.format == "npz":
            residual = tracked.spectrum(operator).residual
            file = export.embedding_npz(
                page.nodes, vectors, values, tracked.version, residual=residual
            )
            return file_reply(file, graph, tracked.version, "-embedding.npz")
        if query.format == "csv":
            file = export.embedding_csv(page.nodes, vectors)
            return file_reply(file, graph, tracked.version, "-embedding.csv")
        body = _about(graph, view, operator) | {
            "operator": operator,
            "regularization": tracked.spectrum(operator).regularization,
            "node_count": tracked.graph.node_count,
            "eigenvalues": values,
            "nodes": page.nodes,
            "vectors": vectors,
            "next_cursor": page.next_cursor,
        }
        return JsonReply(encode(body), tracked.version)

    return await context.runtime.read(graph, work, operator=query.operator, inline=is_small(query))


@router.get("/graphs/{graph}/central-nodes", response_model=CentralNodes)
async def get_central_nodes(
    request: Request, graph: GraphId, query: Annotated[CentralNodesQuery, Query()]
) -> Response:
    """The most central nodes, best first."""

    def work(view: View) -> bytes:
        nodes = central_nodes(
            view.tracked, top=query.top, measure=query.measure, dims=query.dims, beta=query.beta
        )
        ranking = {"measure": query.measure, "nodes": [node._asdict() for node in nodes]}
        return encode(_about(graph, view, "adjacency") | ranking)

    runtime = context_of(request).runtime
    return JsonReply(await runtime.read(graph, work, operator="adjacency", cache_key=query))


@router.get("/graphs/{graph}/similar-nodes", response_model=SimilarNodes)
async def get_similar_nodes(
    request: Request, graph: GraphId, query: Annotated[SimilarNodesQuery, Query()]
) -> Response:
    """The nodes nearest to one node in the embedding, nearest first."""

    def work(view: View) -> bytes:
        operator = query.operator
        nodes = similar_nodes(
            view.tracked, query.node, top=query.top, operator=operator, dims=query.dims
        )
        body = _about(graph, view, operator) | {
            "node": query.node,
            "operator": operator,
            "nodes": [node._asdict() for node in nodes],
        }
        return encode(body)

    runtime = context_of(request).runtime
    return JsonReply(await runtime.read(graph, work, operator=query.operator))


@router.get("/graphs/{graph}/clusters", response_model=Clusters, responses=_PAGED)
async def get_clusters(
    request: Request, graph: GraphId, query: Annotated[ClustersQuery, Query()]
) -> Response:
    """Cluster labels from the normalized Laplacian, which is tracked from now on."""
    check_paging(query)

    def work(view: View, clustering: Clustering) -> Response:
        tracked = view.tracked
        page = page_of(view, query, width=1)
        labels = clustering.labels[page.slots]
        if query.format == "npz":
            file = export.clusters_npz(page.nodes, labels, clustering.sizes, tracked.version)
            return file_reply(file, graph, tracked.version, "-clusters.npz")
        if query.format == "csv":
            file = export.clusters_csv(page.nodes, labels)
            return file_reply(file, graph, tracked.version, "-clusters.csv")
        body = _about(graph, view, "normalized_laplacian") | {
            "regularization": tracked.spectrum("normalized_laplacian").regularization,
            "n_clusters": clustering.n_clusters,
            "sizes": clustering.sizes,
            "nodes": page.nodes,
            "labels": labels,
            "next_cursor": page.next_cursor,
        }
        return JsonReply(encode(body), tracked.version)

    runtime = context_of(request).runtime
    return await runtime.read_clusters(graph, query.n_clusters, work, inline=is_small(query))


def _about(graph: str, view: View, operator: OperatorName) -> dict[str, Any]:
    spectrum = view.tracked.spectrum(operator)
    return {
        "graph": graph,
        "version": view.tracked.version,
        "residual": spectrum.residual,
        "converged": spectrum.converged,
    }
