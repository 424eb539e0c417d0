"""What the reads with a list for one node, or for each of many, have in common."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias

from pydantic import Field, model_validator

from eigenstream.errors import InvalidInputError
from eigenstream.formats.rows import Kind, Piece, Rows
from eigenstream.graph.side import Side
from eigenstream.reads.base import (
    MAX_LINKS,
    NEWCOMER,
    Answer,
    Count,
    FilteredQuery,
    IdsQuery,
    LinkedTo,
    NodeId,
    Sources,
)
from eigenstream.reads.cost import Cost, Size

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView

MAX_SUBJECTS = 100_000
# Rows in all lists together. As a file they take a gigabyte or two.
MAX_LIST_ROWS = 50_000_000
# Lists are made and sent in pieces of at most about so many rows, and so many lists.
PIECE_ROWS = 16_384
PIECE_LISTS = 1024

RESULTS = "With for_nodes or for_all: each one's list. The reply's own node and nodes are empty."

Ranking: TypeAlias = list[dict[str, Any]]  # a list as the reply has it
Ranker: TypeAlias = Callable[[list[str]], list[Ranking]]


@dataclass(frozen=True, slots=True)
class Lists:
    """Each piece has some of a reply's `results`. They are worked out as they are taken, once."""

    pieces: Iterable[list[dict[str, Any]]]
    fields: dict[str, str]  # for each further column of a file, its key in a ranking's rows
    most: int  # rows in all

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return chain.from_iterable(self.pieces)

    def rows(self) -> Rows:
        kinds: dict[str, Kind] = {"node": "name", "rank": "whole", "other": "name"}
        kinds |= {name: "real" if name == "score" else "json" for name in self.fields}
        return Rows(kinds, map(self._columns, self.pieces), self.most)

    def _columns(self, results: list[dict[str, Any]]) -> Piece:
        rows = [row for result in results for row in result["nodes"]]
        keys = {"other": "node"} | self.fields
        return {name: [row[key] for row in rows] for name, key in keys.items()} | {
            "node": [result["node"] for result in results for _ in result["nodes"]],
            "rank": [rank + 1 for result in results for rank in range(len(result["nodes"]))],
        }


class SubjectQuery(FilteredQuery, IdsQuery):
    """The parameters of a list for one node, or for each of many."""

    id_parameters: ClassVar[tuple[str, ...]] = ("node", "linked_to", "for_nodes")

    node: NodeId | None = Field(None, description="The node that it is for.", examples=["ann"])
    top: Count = Field(10, description="How many nodes in a list, at most.")
    linked_to: LinkedTo = Field(default_factory=list)
    for_nodes: list[NodeId] = Field(
        default_factory=list,
        max_length=MAX_SUBJECTS,
        description="In place of node: one of many that each get a list; repeat for more.",
    )
    for_all: bool = Field(False, description="In place of node: a list for each that has edges.")
    exclude: list[NodeId] = Field(
        default_factory=list,
        max_length=MAX_LINKS,
        description="A node to leave out; repeat for more.",
    )

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        given = [name for name in ("node", "linked_to", "for_all") if getattr(self, name)]
        given += self.model_fields_set & {"for_nodes"}
        if not given:
            raise ValueError(
                "The query has no node. Give one, as ?node=… in a URL, or linked_to, for_nodes "
                "or for_all"
            )
        if len(given) > 1:
            raise ValueError(f"{given[1]} takes the place of {given[0]}. Give one of the two")
        return self

    def is_for_many(self) -> bool:
        return self.for_all or "for_nodes" in self.model_fields_set

    def most_rows(self) -> int:
        """In all lists together."""
        return MAX_LIST_ROWS

    def ranking(self, view: "VersionView", subject: str | list[str]) -> Ranking:
        """For a node, or for a newcomer with edges to some."""
        raise NotImplementedError

    def ranker(self, view: "VersionView", count: int) -> Ranker:
        """What gives the same for `count` nodes, some at a time."""
        raise NotImplementedError

    def subject_sides(self) -> tuple[Side, ...]:
        """Where a node needs an edge, for `for_all` to include it."""
        raise NotImplementedError

    def file_fields(self) -> dict[str, str]:
        """See `Lists.fields`."""
        raise NotImplementedError

    def cost_for_each(self, size: Size, one: Cost, width: int = 1) -> Cost:
        """Of the read, where a list takes `one`, and has `width` numbers in a row."""
        if not self.is_for_many():
            return one.plus(size.json_rows(self.top, width))
        count = size.nodes if self.for_all else len(self.for_nodes)
        rows = min(count * min(self.top, size.nodes), self.most_rows())
        text = size._replace(nodes=rows).json_rows(rows, width)
        return Cost(count * one.work + text.work, one.scratch, text.reply)

    def answer(self, sources: Sources) -> Answer:
        view, subject = sources.view, self.node or self.linked_to
        answer = self.accuracy(view) | {"node": self.node or NEWCOMER}
        if self.is_for_many():
            return answer | {"nodes": [], "results": self._lists(view)}
        return answer | {"nodes": self.ranking(view, subject)}

    def _lists(self, view: "VersionView") -> Lists:
        """A fault in the query is raised here, before a reply has begun."""
        from eigenstream.analysis.selection import with_edges
        from eigenstream.spectral.linalg.parallel import stop_if_cancelled

        subjects = with_edges(view, self.subject_sides()) if self.for_all else self.for_nodes
        view.graph.members.slots(self.for_nodes)
        length = max(1, min(self.top, view.graph.node_count))
        if (most := len(subjects) * length) > self.most_rows():
            raise InvalidInputError(
                f"{len(subjects):,} lists of {length:,} may have {most:,} rows, and the limit is "
                f"{self.most_rows():,}. Lower top, or ask for some nodes at a time with for_nodes. "
                f"A file (format=parquet or csv) may have {MAX_LIST_ROWS:,}."
            )
        self.ranking(view, [])  # It finds the faults that any list would.
        rank = self.ranker(view, len(subjects))
        step = min(max(1, PIECE_ROWS // length), PIECE_LISTS)

        def pieces() -> Iterator[list[dict[str, Any]]]:
            waiting = iter(subjects)
            while nodes := list(islice(waiting, step)):
                stop_if_cancelled()
                found = zip(nodes, rank(nodes), strict=True)
                yield [{"node": node, "nodes": ranking} for node, ranking in found]

        return Lists(pieces(), self.file_fields(), most)


def each_result(answer: Answer, of: Callable[[Answer], Any]) -> dict[str, Any]:
    """For Python callers: what a read for each of the many nodes alone would have given."""
    about = {name: answer[name] for name in ("version", "residual", "converged")}
    return {result["node"]: of(about | result) for result in answer.get("results", ())}
