"""The ways in which storage fails."""

from eigenstream.errors import UnavailableError

# Of everything kept in Redis and in snapshots. A release reads all formats up to its own.
FORMAT = 3


class UnreachableError(UnavailableError):
    """Redis did not answer. A command that was sent may have been carried out."""


class StorageFullError(UnavailableError):
    """Redis refused a write for lack of memory, or of room on its disk."""

    code = "storage_full"


class DamagedError(UnavailableError):
    """Stored bytes are missing, or are not the ones that were written."""

    code = "storage_damaged"


class NewerFormatError(UnavailableError):
    """A later release wrote this."""

    code = "storage_format"


def require_known_format(found: int, what: str) -> None:
    if found > FORMAT:
        raise NewerFormatError(
            f"{what} is in storage format {found}, and this release reads formats up to "
            f"{FORMAT}. Upgrade Eigenstream on this server."
        )


def evicted_checkpoint() -> StorageFullError:
    return StorageFullError(
        "Redis is out of memory: it evicted the graph's checkpoint while that was being written, "
        "and nothing was changed. Raise its maxmemory or delete a graph, and set maxmemory-policy "
        "noeviction."
    )


def damaged_graph(graph_id: str, cause: str) -> DamagedError:
    return DamagedError(
        f"The stored graph {graph_id!r} is damaged: {cause}. Restore a snapshot over it or "
        "delete it, and check that Redis runs with maxmemory-policy noeviction."
    )
