"""A bound on the memory of open downloads. Each may hold its own copy of one version."""

from starlette.requests import Request

from eigenstream.errors import BusyError
from eigenstream.runtime.results import GraphInfo

# Roughly what a copy takes besides its vectors.
BYTES_PER_NODE = 64
BYTES_PER_EDGE = 24
_HELD = "download_bytes"


class Downloads:
    """Counts the bytes that downloads hold, from `admit` until their reply has been sent."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._bytes = 0

    def admit(
        self,
        request: Request,
        info: GraphInfo,
        *,
        columns: int,
        edges: bool = False,
        more_bytes: int = 0,
    ) -> None:
        """Count a file with `columns` numbers for each node. A lone one may have any size."""
        size = info.node_count * (BYTES_PER_NODE + 8 * min(columns, info.node_count))
        size += BYTES_PER_EDGE * info.edge_count * edges + more_bytes
        if self._bytes and self._bytes + size > self._max_bytes:
            raise BusyError(
                "Other downloads hold the memory that this one needs. Try again shortly."
            )
        self._bytes += size
        request.scope[_HELD] = size

    def release(self, request: Request) -> None:
        self._bytes -= request.scope.pop(_HELD, 0)
