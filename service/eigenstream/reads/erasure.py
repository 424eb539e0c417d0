"""What is said of an erasure, and how much one may take."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from eigenstream.reads.base import Version

# An erasure's cost follows the graph and not the ids, so this only bounds the request and reply.
MAX_ERASED = 100_000
LEFT_TO_OPERATOR = (
    "Redis no longer serves the ids, but its files may hold them. On its primary and each standby, "
    "run BGREWRITEAOF, and BGSAVE if it keeps a dump. Then remove older backups."
)
_FOUND = "For each id, in the order given: graph, attributes, events, and pins/NAME for each pin."


@dataclass(frozen=True, slots=True, kw_only=True)
class Erased:
    """The outcome of an erasure. It repeats no id."""

    version: Version
    found: Annotated[
        list[list[str]], Field(description=_FOUND, examples=[[["graph", "pins/model-1"], []]])
    ]
    file_rewritten: Annotated[bool, Field(description="Whether Redis has rewritten its file.")]
    left_to_operator: Annotated[
        str | None, Field(description="What has to be done if it has not.", examples=[None])
    ]
