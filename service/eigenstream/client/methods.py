"""One method for each thing that a server does, written as an exchange."""

import functools
import inspect
import os
import typing
import uuid
from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from typing import (
    Any,
    Concatenate,
    Generic,
    ParamSpec,
    Protocol,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
)

from eigenstream import calls
from eigenstream.client.encoding import (
    File,
    checked,
    encode,
    encode_batch,
    fill,
    graph_path,
    reading,
    replacing,
    write_headers,
)
from eigenstream.client.exchanges import Endpoint, Exchange, Progress
from eigenstream.client.exports import Export, export_request
from eigenstream.client.folders import as_tar, is_folder
from eigenstream.client.following import events_after
from eigenstream.client.queries import answer_to
from eigenstream.errors import NotFoundError
from eigenstream.graph.offsets import Moves, parse_moves
from eigenstream.inputs import (
    DEFAULT_WEIGHT,
    Attributes,
    Draft,
    Edges,
    Nodes,
    Time,
    known_ids,
)
from eigenstream.reads.base import Answer
from eigenstream.reads.erasure import Erased
from eigenstream.reads.events import Event, EventsQuery
from eigenstream.reads.pins import PinInfo, check_pin_name
from eigenstream.results import GraphInfo, Imported, Update

P = ParamSpec("P")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
Events = TypeVar("Events")
_Blocking: TypeAlias = "Methods[Generator[Event, None, None]]"
_Awaited: TypeAlias = "Methods[AsyncGenerator[Event, None]]"


class _Driven(Protocol[P, T_co]):
    """What type checkers see of a method: on the class, and on each kind of client."""

    @typing.overload
    def __get__(self, client: None, owner: type, /) -> Callable[Concatenate[Any, P], T_co]: ...
    @typing.overload
    def __get__(self, client: _Blocking, owner: type, /) -> Callable[P, T_co]: ...
    @typing.overload
    def __get__(
        self, client: _Awaited, owner: type, /
    ) -> Callable[P, Coroutine[Any, Any, T_co]]: ...


def _driven(exchange: Callable[Concatenate[Any, P], Exchange[T]]) -> _Driven[P, T]:
    """A method that has its client's transport run this exchange, and shows the result's type."""

    @functools.wraps(exchange)
    def method(self: "Methods[Any]", /, *args: P.args, **kwargs: P.kwargs) -> Any:
        return self._transport.run(exchange(self, *args, **kwargs))

    signature = inspect.signature(exchange)
    result = get_args(signature.return_annotation)[-1]
    method.__annotations__ = exchange.__annotations__ | {"return": result}
    vars(method)["__signature__"] = signature.replace(return_annotation=result)
    return cast(_Driven[P, T], method)


class _OnGraph(Protocol[P, T_co]):
    def __call__(self, graph: str, *args: P.args, **kwargs: P.kwargs) -> T_co: ...


class _Read(Protocol[P, T_co]):
    """As `_Driven`, for a read, which takes the graph and then its call's arguments."""

    @typing.overload
    def __get__(self, client: None, owner: type, /) -> Callable[Concatenate[Any, str, P], T_co]: ...
    @typing.overload
    def __get__(self, client: _Blocking, owner: type, /) -> _OnGraph[P, T_co]: ...
    @typing.overload
    def __get__(
        self, client: _Awaited, owner: type, /
    ) -> _OnGraph[P, Coroutine[Any, Any, T_co]]: ...


def _read(call: Callable[P, calls.Call[T]]) -> _Read[P, T]:
    def exchange(endpoint: Endpoint, graph: str, asked: calls.Call[T]) -> Exchange[T]:
        query = checked(asked.kind, **asked.parameters())
        return asked.result((yield from answer_to(endpoint, graph, query)))

    def method(self: "Methods[Any]", graph: str, *args: P.args, **kwargs: P.kwargs) -> Any:
        return self._transport.run(exchange(self._endpoint, graph, call(*args, **kwargs)))

    return cast(_Read[P, T], calls.described_as(call, method))


class Methods(Generic[Events]):
    """A client is these and a transport, whose kind of iterator is `Events`."""

    _endpoint: Endpoint
    _transport: Any  # has `run` and `relay`

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.url!r})"

    @property
    def url(self) -> str:
        """The server's address."""
        return self._endpoint.url

    @_driven
    def graphs(self) -> Exchange[list[GraphInfo]]:
        """Every graph on the server."""
        reply = yield from self._endpoint.json("GET", "/graphs")
        return [fill(GraphInfo, info) for info in reply["graphs"]]

    @_driven
    def info(self, graph: str) -> Exchange[GraphInfo]:
        """A graph's version, size and settings."""
        return self._get(graph, "", functools.partial(fill, GraphInfo))

    @_driven
    def create(self, /, graph: str, **settings: Any) -> Exchange[GraphInfo]:
        """Create an empty graph. It is no error if it exists with these settings."""
        return self._send_settings("PUT", graph, settings)

    @_driven
    def configure(self, /, graph: str, **settings: Any) -> Exchange[GraphInfo]:
        """Change some settings, and keep the graph."""
        return self._send_settings("PATCH", graph, settings)

    @_driven
    def delete(self, graph: str, *, if_version: int | None = None) -> Exchange[None]:
        """Delete a graph."""
        headers = write_headers("json", if_version)
        yield from self._endpoint.json("DELETE", graph_path(graph), headers=headers)

    @_driven
    def update(
        self,
        /,
        graph: str,
        *,
        add_edges: Edges = None,
        increment_edges: Edges = None,
        remove_edges: Edges = None,
        add_nodes: Nodes | None = None,
        remove_nodes: Nodes | None = None,
        set_attributes: Attributes | None = None,
        attributes: bool = False,
        weight: str | None = DEFAULT_WEIGHT,
        time: Time | None = None,
        offsets: Moves | None = None,
        if_version: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Exchange[Update]:
        """Apply one batch, all or nothing. A missing graph is created.

        Edges are pairs or triples, an array, a data frame, a NetworkX graph or a sparse matrix.
        `weight` names the column or attribute of the weights; None ignores them.
        `set_attributes` maps nodes to their new values by name. None removes a value.
        It may be a data frame of nodes. `attributes` keeps those of a NetworkX graph's nodes.
        `time` dates the edges that have no time of their own, or names a column or attribute.
        `options` are a file's, such as `source`, `bipartite` or `blank_ends`, for a data frame.
        `offsets` gives each source's (from, to); the batch must start where the graph stands.
        """
        path = graph_path(graph, "updates")
        draft = Draft(
            add_edges=add_edges,
            increment_edges=increment_edges,
            remove_edges=remove_edges,
            add_nodes=add_nodes,
            remove_nodes=remove_nodes,
            set_attributes=set_attributes,
            attributes=attributes,
            weight=weight,
            time=time,
            options=options,
        )
        settings = (yield from self._settings_of(graph)) if draft.needs_settings else {}
        dated = bool(settings.get("window") or settings.get("half_life"))
        body = draft.body(directed=bool(settings.get("directed")), dated=dated)
        if moves := parse_moves(offsets):
            body["offsets"] = moves
        headers = write_headers("json", if_version, idempotency_key or uuid.uuid4().hex)
        request = {"body": encode_batch(body), "headers": headers}
        return (yield from self._write("POST", path, Update, **request))

    @_driven
    def erase(self, graph: str, nodes: Nodes) -> Exchange[Erased]:
        """Remove nodes, and their ids from all that is stored for the graph.

        If it fails, repeat it. The result's `found` says where each node was, in the order given.
        """
        body = encode({"nodes": known_ids(nodes)})
        path, headers = graph_path(graph, "erase"), write_headers("json")
        return self._write("POST", path, Erased, body=body, headers=headers)

    @_driven
    def import_file(
        self,
        /,
        graph: str,
        file: File,
        *,
        if_version: int | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Exchange[Imported]:
        """Apply a graph file, given by its path, its bytes or an open file, as one batch.

        The path may be that of a folder, whose files are the parts of one table.
        """
        route, opened = ("import/parts", as_tar) if is_folder(file) else ("import", reading)
        path = graph_path(graph, route)
        headers = write_headers("octet-stream", if_version, idempotency_key or uuid.uuid4().hex)
        with opened(file) as body:
            request = {"query": options, "body": body, "headers": headers}
            return (yield from self._write("POST", path, Imported, **request))

    list_nodes = _read(calls.list_nodes)
    list_edges = _read(calls.list_edges)
    embedding = _read(calls.embedding)
    central_nodes = _read(calls.central_nodes)
    similar_nodes = _read(calls.similar_nodes)
    recommendations = _read(calls.recommendations)
    scores = _read(calls.scores)
    clusters = _read(calls.clusters)
    predictions = _read(calls.predictions)
    movers = _read(calls.movers)
    dense_groups = _read(calls.dense_groups)

    @_driven
    def pin(self, graph: str, name: str, *, if_version: int | None = None) -> Exchange[PinInfo]:
        """Keep this version's vectors, so that later ones can be read in their coordinates."""
        path = graph_path(graph, f"pins/{check_pin_name(name)}")
        headers = write_headers("json", if_version, uuid.uuid4().hex)
        return self._write("PUT", path, PinInfo, headers=headers)

    @_driven
    def pins(self, graph: str) -> Exchange[list[PinInfo]]:
        """Every pin of a graph, oldest first."""
        return self._get(graph, "pins", lambda reply: [fill(PinInfo, pin) for pin in reply["pins"]])

    @_driven
    def delete_pin(self, graph: str, name: str, *, if_version: int | None = None) -> Exchange[None]:
        """Delete a pin."""
        path = graph_path(graph, f"pins/{check_pin_name(name)}")
        yield from self._endpoint.json("DELETE", path, headers=write_headers("json", if_version))

    def events(self, graph: str, after: int = 0, *, follow: bool = True) -> Events:
        """The events after an id, oldest first. With `alerts`, each new dense group adds one.

        With `follow` it then waits for more, through restarts, until the graph is deleted.
        """
        after = checked(EventsQuery, after=after).after
        exchange = events_after(self._endpoint, graph_path(graph, "events"), after, follow=follow)
        return cast(Events, self._transport.relay(exchange))

    @_driven
    def export(
        self,
        /,
        graph: str,
        path: str | os.PathLike[str],
        what: Export = "embedding",
        *,
        progress: Progress | None = None,
        **query: Any,
    ) -> Exchange[None]:
        """Save a snapshot, or a read as .parquet or .csv; the embedding or clusters also as .npz.

        `query` has the route's parameters, such as `where`, or `for_all` for everyone's lists.
        `progress` is called with the bytes so far, and their share of the whole if that is known.
        """
        route, request = graph_path(graph, what), export_request(what, path, query)
        with replacing(path) as file:
            yield from self._endpoint.send(path=route, reply=file, progress=progress, **request)

    @_driven
    def restore(
        self, graph: str, snapshot: File, *, if_version: int | None = None
    ) -> Exchange[GraphInfo]:
        """Restore a snapshot under this id, in place of any graph that has it."""
        path, headers = graph_path(graph, "snapshot"), write_headers("octet-stream", if_version)
        with reading(snapshot) as body:
            return (yield from self._write("PUT", path, GraphInfo, body=body, headers=headers))

    def _settings_of(self, graph: str) -> Exchange[Answer]:
        """A missing graph would be created with the defaults."""
        try:
            info = yield from self._endpoint.json("GET", graph_path(graph))
        except NotFoundError:
            return {}
        return dict(info["settings"])

    def _get(self, graph: str, route: str, result: Callable[[Answer], T]) -> Exchange[T]:
        return result((yield from self._endpoint.json("GET", graph_path(graph, route))))

    def _write(self, method: str, path: str, result: type[T], **request: Any) -> Exchange[T]:
        return fill(result, (yield from self._endpoint.json(method, path, **request)))

    def _send_settings(self, method: str, graph: str, settings: Answer) -> Exchange[GraphInfo]:
        request = {"body": encode(settings), "headers": write_headers("json")}
        return self._write(method, graph_path(graph), GraphInfo, **request)
