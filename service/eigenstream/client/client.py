"""One method for each thing that a server does."""

import os
import uuid
from collections.abc import Generator
from pathlib import Path
from typing import Any, Literal, Self, get_args

from eigenstream.analysis.choices import Distance, Measure, Scale
from eigenstream.client.encoding import (
    File,
    encode,
    encode_batch,
    fill,
    graph_path,
    parameters,
    reading,
    replacing,
    write_headers,
)
from eigenstream.client.following import events_after
from eigenstream.client.listings import Listing, is_directed
from eigenstream.client.transport import Transport
from eigenstream.errors import InvalidInputError
from eigenstream.formats.export import FileFormat
from eigenstream.graph.offsets import Moves, parse_moves
from eigenstream.graph.side import Side
from eigenstream.inputs import (
    DEFAULT_WEIGHT,
    Draft,
    Edges,
    Node,
    Nodes,
    Time,
    known_id,
    known_ids,
)
from eigenstream.reads.base import Answer
from eigenstream.reads.central_nodes import CentralNodes, CentralNodesQuery
from eigenstream.reads.clusters import Clusters, ClustersQuery
from eigenstream.reads.dense_groups import DenseGroups, DenseGroupsQuery
from eigenstream.reads.embedding import Embedding, EmbeddingQuery
from eigenstream.reads.events import Event, EventsQuery
from eigenstream.reads.movers import Movers, MoversQuery
from eigenstream.reads.pins import PinInfo, check_pin_name
from eigenstream.reads.recommendations import Recommendations, RecommendationsQuery
from eigenstream.reads.similar_nodes import SimilarNodes, SimilarNodesQuery
from eigenstream.results import GraphInfo, Imported, Update
from eigenstream.spectral.settings import OperatorName

DEFAULT_URL = "http://127.0.0.1:8000"


def open_transport(
    url: str | None, api_key: str | None, timeout: float | None, retries: int
) -> Transport:
    """A missing `url` or `api_key` comes from the environment."""
    url = url or os.environ.get("EIGENSTREAM_URL") or DEFAULT_URL
    if api_key is None:
        api_key = os.environ.get("EIGENSTREAM_API_KEY")
    return Transport(url, api_key, timeout, retries)


class Client:
    """A connection to a server, which threads may share.

    `url` and `api_key` default to EIGENSTREAM_URL and EIGENSTREAM_API_KEY. A request that gets no
    answer, or is told to come back, is sent up to `retries` more times; no batch applies twice.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float | None = 900.0,
        retries: int = 5,
    ) -> None:
        self._transport = open_transport(url, api_key, timeout, retries)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    @property
    def url(self) -> str:
        """The server's address."""
        return self._transport.url

    def close(self) -> None:
        """Close the connections."""
        self._transport.close()

    def graphs(self) -> list[GraphInfo]:
        """Every graph on the server."""
        return [fill(GraphInfo, info) for info in self._transport.json("GET", "/graphs")["graphs"]]

    def info(self, graph: str) -> GraphInfo:
        """A graph's version, size and settings."""
        return fill(GraphInfo, self._transport.json("GET", graph_path(graph)))

    def create(self, graph: str, **settings: Any) -> GraphInfo:
        """Create an empty graph. It is no error if it exists with these settings."""
        return self._send_settings("PUT", graph, settings)

    def configure(self, graph: str, **settings: Any) -> GraphInfo:
        """Change some settings, and keep the graph."""
        return self._send_settings("PATCH", graph, settings)

    def delete(self, graph: str, *, if_version: int | None = None) -> None:
        """Delete a graph."""
        self._transport.json("DELETE", graph_path(graph), headers=write_headers("json", if_version))

    def update(
        self,
        graph: str,
        *,
        add_edges: Edges = None,
        increment_edges: Edges = None,
        remove_edges: Edges = None,
        add_nodes: Nodes | None = None,
        remove_nodes: Nodes | None = None,
        weight: str | None = DEFAULT_WEIGHT,
        time: Time | None = None,
        offsets: Moves | None = None,
        if_version: int | None = None,
        idempotency_key: str | None = None,
    ) -> Update:
        """Apply one batch, all or nothing. A missing graph is created.

        Edges are pairs or triples, an array, a data frame, a NetworkX graph or a sparse matrix.
        `weight` names the column or attribute of the weights; None ignores them.
        `time` dates the edges that have no time of their own, or names a data frame's column.
        `offsets` gives each source's (from, to); the batch must start where the graph stands.
        """
        path = graph_path(graph, "updates")
        draft = Draft(
            add_edges=add_edges,
            increment_edges=increment_edges,
            remove_edges=remove_edges,
            add_nodes=add_nodes,
            remove_nodes=remove_nodes,
            weight=weight,
            time=time,
        )
        body = draft.body(directed=draft.needs_direction and is_directed(self._transport, graph))
        if moves := parse_moves(offsets):
            body["offsets"] = moves
        headers = write_headers("json", if_version, idempotency_key or uuid.uuid4().hex)
        reply = self._transport.json("POST", path, body=encode_batch(body), headers=headers)
        return fill(Update, reply)

    def import_file(
        self,
        graph: str,
        file: File,
        *,
        if_version: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Imported:
        """Apply a graph file, given by its path, its bytes or an open file, as one batch."""
        path = graph_path(graph, "import")
        headers = write_headers("octet-stream", if_version, idempotency_key or uuid.uuid4().hex)
        with reading(file) as body:
            reply = self._transport.json("POST", path, query=options, body=body, headers=headers)
        return fill(Imported, reply)

    def embedding(
        self,
        graph: str,
        nodes: Nodes | None = None,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
        scale: Scale = "none",
        align: str | None = None,
        at: str | None = None,
        polish: bool = False,
        linked_to: Nodes | None = None,
        side: Side = "source",
    ) -> Embedding:
        """The eigenvalues, and the vectors of some nodes or of all.

        `align` names a pin in whose coordinates to answer, and `at` one whose own vectors to give.
        `polish` works each row out from its neighbours'. `linked_to` asks for the row of a node
        that is not in the graph and has unit edges to these.
        """
        ids = known_ids(nodes)
        query = parameters(
            EmbeddingQuery,
            node=ids,
            operator=operator,
            dims=dims,
            scale=scale,
            align=align,
            at=at,
            polish=polish,
            linked_to=known_ids(linked_to),
            side=side,
        )
        if linked_to is not None:
            return Embedding.of(self._get(graph_path(graph, "embedding"), query))
        query.pop("node", None)
        listing = Listing(self._transport, graph, "embedding", query)
        return Embedding.of(listing.rows(ids, "vectors", blank=0))

    def pin(self, graph: str, name: str, *, if_version: int | None = None) -> PinInfo:
        """Keep this version's vectors, so that later ones can be read in their coordinates."""
        path = graph_path(graph, f"pins/{check_pin_name(name)}")
        headers = write_headers("json", if_version, uuid.uuid4().hex)
        return fill(PinInfo, self._transport.json("PUT", path, headers=headers))

    def pins(self, graph: str) -> list[PinInfo]:
        """Every pin of a graph, oldest first."""
        return [fill(PinInfo, pin) for pin in self._get(graph_path(graph, "pins"), {})["pins"]]

    def delete_pin(self, graph: str, name: str, *, if_version: int | None = None) -> None:
        """Delete a pin."""
        path = graph_path(graph, f"pins/{check_pin_name(name)}")
        self._transport.json("DELETE", path, headers=write_headers("json", if_version))

    def movers(
        self,
        graph: str,
        since: str,
        top: int = 100,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
        scale: Scale = "none",
        measure: Distance = "relative",
        side: Side = "source",
    ) -> Movers:
        """The nodes whose aligned vectors have moved farthest since a pin."""
        query = parameters(
            MoversQuery,
            since=since,
            top=top,
            operator=operator,
            dims=dims,
            scale=scale,
            measure=measure,
            side=side,
        )
        return Movers.of(self._get(graph_path(graph, "movers"), query))

    def central_nodes(
        self,
        graph: str,
        top: int = 100,
        *,
        measure: Measure = "subgraph",
        dims: int | None = None,
        beta: float = 1.0,
        nodes: Nodes | None = None,
        damping: float = 0.85,
        from_nodes: Nodes | None = None,
        side: Side = "target",
    ) -> CentralNodes:
        """The most central nodes, best first; or the scores and ranks of `nodes`."""
        query = parameters(
            CentralNodesQuery,
            top=top,
            measure=measure,
            dims=dims,
            beta=beta,
            damping=damping,
            from_node=known_ids(from_nodes),
            side=side,
        )
        if (ids := known_ids(nodes)) is None:
            return CentralNodes.of(self._get(graph_path(graph, "central-nodes"), query))
        return CentralNodes.of(Listing(self._transport, graph, "central-nodes", query).ranks(ids))

    def similar_nodes(
        self,
        graph: str,
        node: Node | None = None,
        top: int = 10,
        *,
        operator: OperatorName = "adjacency",
        dims: int | None = None,
        polish: bool = True,
        linked_to: Nodes | None = None,
        side: Side = "source",
    ) -> SimilarNodes:
        """The nodes nearest to one node, or to a new one that is `linked_to` some."""
        query = parameters(
            SimilarNodesQuery,
            node=None if node is None else known_id(node),
            top=top,
            operator=operator,
            dims=dims,
            polish=polish,
            linked_to=known_ids(linked_to),
            side=side,
        )
        return SimilarNodes.of(self._get(graph_path(graph, "similar-nodes"), query))

    def recommendations(
        self,
        graph: str,
        node: Node | None = None,
        top: int = 10,
        *,
        exclude: Nodes | None = None,
        among: Nodes | None = None,
        linked_to: Nodes | None = None,
    ) -> Recommendations:
        """The likeliest new targets of one node, or of a new one that is `linked_to` some."""
        query = parameters(
            RecommendationsQuery,
            node=None if node is None else known_id(node),
            top=top,
            exclude=known_ids(exclude),
            among=known_ids(among),
            linked_to=known_ids(linked_to),
        )
        return Recommendations.of(self._get(graph_path(graph, "recommendations"), query))

    def clusters(
        self,
        graph: str,
        n_clusters: int | None = None,
        *,
        nodes: Nodes | None = None,
        side: Side = "source",
    ) -> Clusters:
        """Cluster labels of some nodes or of all. With no `n_clusters`, the data decide."""
        query = parameters(ClustersQuery, n_clusters=n_clusters, side=side)
        listing = Listing(self._transport, graph, "clusters", query)
        return Clusters.of(listing.rows(known_ids(nodes), "labels", blank=-1))

    def dense_groups(self, graph: str, top: int = 10) -> DenseGroups:
        """Groups that are linked far more than their degrees explain, strongest first."""
        query = parameters(DenseGroupsQuery, top=top)
        return DenseGroups.of(self._get(graph_path(graph, "dense-groups"), query))

    def events(
        self, graph: str, after: int = 0, *, follow: bool = True
    ) -> Generator[Event, None, None]:
        """The events after an id, oldest first. With `alerts`, each new dense group adds one.

        With `follow` it then waits for more, through restarts, until the graph is deleted.
        """
        after = parameters(EventsQuery, after=after).get("after", 0)
        return events_after(self._transport, graph_path(graph, "events"), after, follow=follow)

    def export(
        self,
        graph: str,
        path: str | os.PathLike[str],
        what: Literal["embedding", "clusters", "snapshot"] = "embedding",
        **query: Any,
    ) -> None:
        """Save the embedding or the clusters as .npz, .parquet or .csv, or a snapshot."""
        if what not in ("embedding", "clusters", "snapshot"):
            raise InvalidInputError(f"what: {what!r:.60} is not embedding, clusters or snapshot.")
        if what != "snapshot":
            query.setdefault("format", Path(path).suffix.lower().removeprefix("."))
            if query["format"] not in get_args(FileFormat):
                raise InvalidInputError(
                    f"{path} names no format. End it in .npz, .parquet or .csv."
                )
        with replacing(path) as file:
            self._transport.send("GET", graph_path(graph, what), file, query=query)

    def restore(self, graph: str, snapshot: File, *, if_version: int | None = None) -> GraphInfo:
        """Restore a snapshot under this id, in place of any graph that has it."""
        path, headers = graph_path(graph, "snapshot"), write_headers("octet-stream", if_version)
        with reading(snapshot) as body:
            return fill(GraphInfo, self._transport.json("PUT", path, body=body, headers=headers))

    def _send_settings(self, method: str, graph: str, settings: dict[str, Any]) -> GraphInfo:
        request = {"body": encode(settings), "headers": write_headers("json")}
        return fill(GraphInfo, self._transport.json(method, graph_path(graph), **request))

    def _get(self, path: str, query: dict[str, Any]) -> Answer:
        return dict(self._transport.json("GET", path, query=query))
