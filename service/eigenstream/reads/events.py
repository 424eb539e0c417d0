"""What a graph with alerts has reported."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field
from typing_extensions import TypedDict  # pydantic takes no other before Python 3.12

from eigenstream.reads.base import Answer, NodeId, Query, Reply, Version

# A graph keeps its latest events.
MAX_EVENTS = 1000
# Scripts in Redis count exactly up to here.
MAX_EVENT_ID = 10**14 - 1


class EventsQuery(Query):
    after: int = Field(0, ge=0, le=MAX_EVENT_ID, description="Only the events after this id.")


class EventEdge(TypedDict):
    source: NodeId
    target: NodeId
    weight: Annotated[float, Field(allow_inf_nan=False)]


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """A group, as it was when it was first seen."""

    id: Annotated[int, Field(ge=1, le=MAX_EVENT_ID, description="Counts from 1 in each graph.")]
    type: Literal["dense_group"]
    version: Version
    time: Annotated[
        float,
        Field(
            allow_inf_nan=False,
            description="Unix seconds: the graph's clock if it has one, or else the machine's.",
        ),
    ]
    nodes: list[NodeId]
    sides: Annotated[list[list[NodeId]] | None, Field(description="As for a dense group.")] = None
    edges: Annotated[
        list[EventEdge], Field(description="The heaviest 1,000 among the nodes, at that version.")
    ] = field(default_factory=list)

    @classmethod
    def of(cls, answer: Answer) -> Self:
        fields = {name: answer[name] for name in cls.__dataclass_fields__ if name in answer}
        fields["nodes"] = list(fields["nodes"])
        fields["sides"] = fields.get("sides") and list(map(list, fields["sides"]))
        fields["edges"] = list(map(dict, fields.get("edges", ())))
        return cls(**fields)

    def __setstate__(self, state: list[Any]) -> None:
        """Version 0.2 pickled no sides and no edges."""
        type(self).__init__(self, **dict(zip(self.__dataclass_fields__, state, strict=False)))


class EventsReply(Reply):
    events: list[Event]
