"""Groups of nodes that are linked far more than their degrees explain."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

from pydantic import Field

from eigenstream.reads.base import Answer, Count, Query, Reply, Result, Sources
from eigenstream.reads.cost import Cost, Size

if TYPE_CHECKING:
    from eigenstream.spectral.view import VersionView

# Growing a set from an edge reads about this many others.
SMALL_GROUPS_PASSES = 200


class DenseGroupsQuery(Query):
    """Groups that are linked far more than their degrees explain, strongest first."""

    route: ClassVar[str] = "dense-groups"
    is_cached: ClassVar[bool] = True

    top: Count = Field(10, description="How many groups.")

    def cost(self, size: Size) -> Cost:
        return size.passes(vectors=2, edges=1)

    def cost_in(self, view: "VersionView") -> Cost | None:
        if not view.settings.small_groups:
            return None
        size = Size(view.graph.node_count, view.graph.edge_count, view.settings.k)
        return size.passes(vectors=2, edges=SMALL_GROUPS_PASSES)

    def answer(self, sources: Sources) -> Answer:
        from eigenstream.analysis.groups.finder import Finder
        from eigenstream.analysis.groups.search import dense_groups

        view = sources.view
        groups = [
            {
                "nodes": group.nodes,
                "size": len(group.nodes),
                "density": group.density,
                "share": group.share,
                "sides": group.sides,
            }
            for group in dense_groups(Finder(view), sources.known_groups)[: self.top]
        ]
        return self.accuracy(view) | {"groups": groups}


@dataclass(frozen=True, slots=True, kw_only=True)
class DenseGroup:
    """One group, with its best linked nodes first."""

    nodes: list[str]
    size: int
    density: Annotated[float, Field(description="The share of the possible edges that exist.")]
    share: Annotated[float, Field(description="The part of the nodes' edges that stays inside.")]
    sides: Annotated[
        list[list[str]] | None,
        Field(description="The two sides, if it has two. Directed: the sources, then the targets."),
    ]


class DenseGroupsReply(Reply):
    groups: list[DenseGroup]


@dataclass(frozen=True, slots=True, kw_only=True, eq=False)
class DenseGroups(Result):
    """Strongest first."""

    groups: list[DenseGroup]

    @classmethod
    def of(cls, answer: Answer) -> Self:
        groups = [
            DenseGroup(**{name: row[name] for name in DenseGroup.__dataclass_fields__})
            for row in answer["groups"]
        ]
        return cls._with(answer, groups=groups)
