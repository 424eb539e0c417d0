"""The routes of all reads: by GET with a query string, and by POST with a JSON object."""

from typing import Annotated, Any, ClassVar

from fastapi import APIRouter, Body, Request, Response
from fastapi import Query as InUrl
from pydantic import Field

from eigenstream.api.contract.openapi import BINARY, GRAPH_PROBLEMS, content, problems
from eigenstream.api.contract.pages import ListsQuery, PageQuery, TablePageQuery
from eigenstream.api.contract.prediction_pages import PredictionsPage
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import schema_of
from eigenstream.api.http.answers import answer
from eigenstream.formats.export import CLUSTERS, EMBEDDING, Layout
from eigenstream.reads.base import Query, Reply
from eigenstream.reads.central_nodes import CentralNodesQuery, CentralNodesReply
from eigenstream.reads.clusters import ClustersQuery, ClustersReply
from eigenstream.reads.dense_groups import DenseGroupsQuery, DenseGroupsReply
from eigenstream.reads.edges import EdgeListReply, EdgesQuery
from eigenstream.reads.embedding import EmbeddingQuery, EmbeddingReply
from eigenstream.reads.movers import MoversQuery, MoversReply
from eigenstream.reads.nodes import NodeListReply, NodesQuery
from eigenstream.reads.predictions import PredictionsReply
from eigenstream.reads.recommendations import RecommendationsQuery, RecommendationsReply
from eigenstream.reads.scores import OnePairQuery, ScoresQuery, ScoresReply
from eigenstream.reads.similar_nodes import SimilarNodesQuery, SimilarNodesReply

router = APIRouter(responses=GRAPH_PROBLEMS)


class EmbeddingPage(EmbeddingQuery, PageQuery):
    """Eigenvalues and node vectors, as pages of JSON or as one file."""

    layout: ClassVar[Layout] = EMBEDDING

    def is_brief(self) -> bool:
        """A hub's polished row costs as much as many rows."""
        return super().is_brief() and not self.polish


class ClustersPage(ClustersQuery, PageQuery):
    """Cluster labels from the normalized Laplacian, which is tracked from now on."""

    layout: ClassVar[Layout] = CLUSTERS


class NodesPage(NodesQuery, TablePageQuery):
    """Nodes with their degrees and attributes, as pages of JSON or as one file."""

    flat: bool = Field(
        True, description="In a file: a column for each attribute, or one of JSON objects for all."
    )

    def is_flat(self) -> bool:
        return self.flat and self.format != "json"


class EdgesPage(EdgesQuery, TablePageQuery):
    """Each edge once, or those of some nodes, as pages of JSON or as one file."""


class SimilarNodesLists(SimilarNodesQuery, ListsQuery):
    """The nodes nearest to one node in the embedding, or to each of many, nearest first."""


class RecommendationsLists(RecommendationsQuery, ListsQuery):
    """The likeliest new targets of one node or many. The normalized Laplacian is tracked now."""


def _add_read(
    kind: type[Query], reply: type[Reply], tag: str = "Reads", *, in_url: type[Query] | None = None
) -> None:
    """`in_url` has the parameters of the GET, if a URL cannot hold them all."""
    name, responses = (
        kind.route.replace("-", "_"),
        problems(409) if issubclass(kind, PageQuery) else {},
    )
    if "format" in kind.model_fields:
        responses = {200: content(BINARY, "text/csv"), **responses}
    described: dict[str, Any] = {
        "response_model": schema_of(reply),
        "responses": responses,
        "description": kind.__doc__,
        "tags": [tag],
    }
    for method, model, place in ("get", in_url or kind, InUrl()), ("post", kind, Body()):

        async def read(request: Request, graph: GraphId, query: Query) -> Response:
            return await answer(request, graph, query)

        read.__annotations__["query"] = Annotated[model, place]
        path = f"/graphs/{{graph}}/{kind.route}"
        router.add_api_route(path, read, methods=[method], name=f"{method}_{name}", **described)


_add_read(NodesPage, NodeListReply)
_add_read(EdgesPage, EdgeListReply)
_add_read(EmbeddingPage, EmbeddingReply)
_add_read(CentralNodesQuery, CentralNodesReply)
_add_read(SimilarNodesLists, SimilarNodesReply)
_add_read(RecommendationsLists, RecommendationsReply)
_add_read(ScoresQuery, ScoresReply, in_url=OnePairQuery)
_add_read(ClustersPage, ClustersReply)
_add_read(PredictionsPage, PredictionsReply)
_add_read(MoversQuery, MoversReply, "Pins")
_add_read(DenseGroupsQuery, DenseGroupsReply, "Dense groups")
