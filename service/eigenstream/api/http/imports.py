"""The graph that a file goes to, which decides how the file is read."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial

from eigenstream.api.http.context import Context
from eigenstream.errors import ConflictError, EigenstreamError
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.reader import read_graph
from eigenstream.graph.batch import Batch
from eigenstream.spectral.settings import GraphSettings


async def destination(context: Context, graph: str, options: ImportOptions) -> GraphSettings:
    """The graph's settings, or those that the import would create it with."""
    if (settings := await context.runtime.settings_of(graph)) is None:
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
    context: Context, graph: str, read_for: GraphSettings, *, is_long: bool
) -> AsyncIterator[None]:
    """A batch alone would create an undirected graph, and one that cannot be described meanwhile.

    One made here goes again if the batch fails.
    """
    runtime, is_new = context.runtime, False
    if (settings := await runtime.settings_of(graph)) is None:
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
