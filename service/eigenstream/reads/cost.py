"""What a read takes, roughly. A server admits reads by this: see `runtime/read/admission.py`."""

from typing import NamedTuple

# A pass makes a few arrays with a number for each node, or for each end of each edge.
SCRATCH_PER_NODE = 96
SCRATCH_PER_EDGE = 64
# A row of JSON is made of Python objects, and written as text: each takes this much work and room.
ROW_WORK, ROW_SCRATCH, ROW_TEXT = 500, 400, 80
NUMBER_WORK, NUMBER_TEXT = 30, 22
# What a row of a file holds besides its numbers.
ROW_BYTES = 64


class Cost(NamedTuple):
    work: int = 0  # in numbers looked at, of which a core does about a million in a millisecond
    scratch: int = 0  # bytes, while it runs
    reply: int = 0  # bytes, until the reply has been sent

    def plus(self, other: "Cost") -> "Cost":
        return Cost(self.work + other.work, self.scratch + other.scratch, self.reply + other.reply)


class Size(NamedTuple):
    """Of the graph that is read."""

    nodes: int
    edges: int
    k: int

    def passes(self, *, vectors: int = 0, edges: int = 0) -> Cost:
        """So many passes over all vectors, and over all edges."""
        work = vectors * self.nodes * self.k + edges * (2 * self.edges + self.nodes)
        return Cost(
            work, SCRATCH_PER_NODE * self.nodes + SCRATCH_PER_EDGE * self.edges * bool(edges)
        )

    def json_rows(self, most: int, width: int = 1) -> Cost:
        """A reply with `width` numbers for each of at most so many nodes."""
        rows = min(most, self.nodes)
        work, text = ROW_WORK + NUMBER_WORK * width, ROW_TEXT + NUMBER_TEXT * width
        return Cost(rows * work, rows * (ROW_SCRATCH + 8 * width), rows * text)

    def file_rows(self, most: int, width: int) -> Cost:
        """As `json_rows`, for a file, which is written from arrays as the client takes it."""
        rows = min(most, self.nodes)
        return Cost(rows * (ROW_WORK + width), 0, rows * (ROW_BYTES + 8 * min(width, self.nodes)))
