"""The graph that a batch or a file goes to, which may have to be created for it."""

from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import asynccontextmanager, suppress
from functools import partial

from starlette.requests import Request

from eigenstream.api.http.context import Context, context_of
from eigenstream.errors import ConflictError, EigenstreamError, NotFoundError
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.reader import read_graph
from eigenstream.graph.batch import Batch
from eigenstream.runtime.results import Idempotency, WriteResult
from eigenstream.spectral.settings import GraphSettings

# What the log calls it, as for a PUT.
CREATION = "create_graph"


async def apply_batch(
    request: Request,
    graph: str,
    batch: Batch | Iterable[Batch],
    idempotency: Idempotency | None,
    version: int | None,
) -> WriteResult:
    context = context_of(request)
    update = partial(
        context.runtime.update, graph, batch, idempotency=idempotency, if_version=version
    )
    try:
        return await update(creates=False)
    except NotFoundError:
        _check_may_create(context, graph)
    if (result := await update()).version == 1:
        request.scope["action"] = CREATION
    return result


def _check_may_create(context: Context, graph: str) -> None:
    if not context.settings.auto_create:
        raise NotFoundError(
            f"There is no graph {graph!r}, and this server creates none for a batch. Check the id, "
            f"or create it with PUT /graphs/{graph}.",
            code="graph_not_found",
        )


async def destination(context: Context, graph: str, options: ImportOptions) -> GraphSettings:
    """The graph's settings, or those that the import would create it with."""
    if (settings := await context.runtime.settings_of(graph)) is None:
        _check_may_create(context, graph)
        k = min(GraphSettings().k, context.settings.max_k)
        return GraphSettings(k=k, directed=bool(options.directed))
    options.check_direction(settings.directed)
    return settings


def reader_for(
    context: Context, settings: GraphSettings, options: ImportOptions
) -> Callable[[bytes], tuple[Batch, ImportReport]]:
    return partial(
        read_graph,
        options=options,
        directed=settings.directed,
        dated=settings.lifetime.horizon is not None,
        max_bytes=context.settings.max_body_bytes,
        max_rows=context.settings.max_import_rows,
        max_id_length=context.settings.max_id_length,
    )


@asynccontextmanager
async def created(
    request: Request, graph: str, read_for: GraphSettings, *, is_long: bool
) -> AsyncIterator[None]:
    """A batch alone would create an undirected graph, and one that cannot be described meanwhile.

    One made here goes again if the batch fails.
    """
    runtime, is_new = context_of(request).runtime, False
    if (settings := await runtime.settings_of(graph)) is None:
        _check_may_create(context_of(request), graph)
        if read_for.directed or is_long:
            _, is_new = await runtime.create(graph, read_for)
    elif settings.directed != read_for.directed:
        raise ConflictError(
            "While the file was read, the graph was created with the other direction. Nothing "
            "was changed. Send the file again, or choose another graph."
        )
    try:
        yield
    except EigenstreamError:
        if is_new:
            with suppress(EigenstreamError):
                await runtime.delete(graph, if_version=0)
        raise
    if is_new:
        request.scope["action"] = CREATION
